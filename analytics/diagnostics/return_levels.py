"""The loss that is exceeded once in so many years."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Dates
from ..caveats import join_warnings, small_sample
from ..models.base import Model
from ..models.likelihood_region import LikelihoodRegion
from ..numerics import shape

YEARS = (1, 2, 5, 10, 20, 50, 100)
# What happens once in a return period, by what the model was fitted to.
COUNTS = {"block_maxima": "blocks", "exceedances": "exceedances", "cluster_peaks": "clusters"}
TOO_COMMON = "So common a loss lies below the model's tail."


class ReturnLevel(NamedTuple):
    years: float
    status: str
    reason: str | None = None
    warning: str | None = None
    return_level: float | None = None
    return_level_lower: float | None = None
    return_level_upper: float | None = None


def returns_a_year(dates: Dates) -> float:
    return (dates.size - 1) / (float((dates[-1] - dates[0]) / np.timedelta64(1, "D")) / 365.25)


def return_levels(model: Model, region: LikelihoodRegion | None, dates: Dates) -> list[ReturnLevel]:
    """The loss exceeded once in each of YEARS, with its profile-likelihood interval."""
    per_year = returns_a_year(dates)
    # A return period must span at least two returns, and its level must lie in the model's tail.
    lowest = max(model.lowest_confidence - 1e-12, 0.499)
    levels = {years: c for years in YEARS if (c := 1.0 - 1.0 / (years * per_year)) >= lowest}
    reached = list(levels.values())
    ends = region.quantile_ends(reached) if region else np.full((len(levels), 2), np.nan)
    figures = np.column_stack([model.quantile(np.array(reached)), ends]).tolist()
    found = {}
    for (years, confidence), (loss, low, high) in zip(levels.items(), figures, strict=True):
        is_beyond = bool(small_sample(model.sample_size, confidence))
        found[years] = stated_level(years, loss, low, high, model.warning, is_beyond=is_beyond)
    return [found.get(years) or ReturnLevel(years, "undefined", TOO_COMMON) for years in YEARS]


def stated_level(
    years: float, loss: float, low: float, high: float, warning: str | None, *, is_beyond: bool
) -> ReturnLevel:
    """A level with the ends that it has, and with the fit's warning and its own."""
    warnings = [
        warning,
        "The sample is shorter than this wait." if is_beyond else None,
        shape.IRREGULAR if math.isnan(low) or math.isnan(high) else None,
        "The likelihood sets no upper bound." if math.isinf(high) else None,
    ]
    lower, upper = (end if math.isfinite(end) else None for end in (low, high))
    return ReturnLevel(years, "ok", None, join_warnings(*warnings), loss, lower, upper)
