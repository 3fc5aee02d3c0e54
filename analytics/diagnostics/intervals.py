"""95% intervals for VaR and ES, by the profile likelihood or the bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..amounts import FIGURES
from ..arrays import Floats
from ..caveats import join_warnings
from ..models.base import Model, Risk
from ..models.likelihood_region import LikelihoodRegion
from ..models.sample import Options, Sample
from ..numerics import shape
from ..outcomes import FitError, standing

_TAIL_SHARE = 0.025
_NOTABLE_FAILURES = 0.05
_NO_UPPER_SHORTFALL = "The data allow an infinite mean, so ES has no upper bound."
_NO_UPPER = "The likelihood does not bound xi from above, so there is no upper bound."


@dataclass(frozen=True)
class Interval:
    """95% intervals for VaR and ES at one confidence. A missing end is None, with the reason."""

    method: str
    value_at_risk_lower: float | None = None
    value_at_risk_upper: float | None = None
    expected_shortfall_lower: float | None = None
    expected_shortfall_upper: float | None = None
    resamples: int | None = None
    failed_resamples: int | None = None
    status: str = "ok"
    reason: str | None = None
    warning: str | None = None


def profile_intervals(
    region: LikelihoodRegion | None, confidences: Sequence[float]
) -> list[Interval]:
    """Profile-likelihood intervals: the least and greatest VaR and ES over the region's fits."""
    blank = Interval("profile_likelihood")
    if region is None:
        return [replace(blank, status="undefined", reason=shape.IRREGULAR) for _ in confidences]
    levels, fits = np.array(confidences)[:, None], region.fits
    with np.errstate(all="ignore"):
        shortfalls = np.where(fits.xi < 1.0, fits.tail_mean(levels), np.inf)
    lowest, highest = shortfalls.min(axis=1), shortfalls.max(axis=1)
    reason = _NO_UPPER_SHORTFALL if region.is_closed else _NO_UPPER
    return [
        _with_ends(blank, [*ends, low, high], reason)
        for ends, low, high in zip(region.quantile_ends(confidences), lowest, highest, strict=True)
    ]


def bootstrap_intervals(
    models: Sequence[Model],
    sample: Sample,
    options: Options,
    confidences: Sequence[float],
    resamples: int,
    generator: np.random.Generator,
) -> Mapping[str, list[Interval]]:
    """Percentile intervals from refits, thresholds and all. Every model sees the same resamples."""
    levels = np.array(confidences)
    figures = np.full((len(models), resamples, 2, levels.size), np.nan)
    for draw, own in enumerate(generator.spawn(resamples)):
        resampled = Sample(own.choice(sample.losses, sample.losses.size))
        for index, model in enumerate(models):
            drawn = model.bootstrap_sample(sample, resampled, own)
            figures[index, draw] = _refitted_figures(type(model), drawn, options, levels)
    return {
        model.name: [_percentiles(draws[:, :, level]) for level in range(levels.size)]
        for model, draws in zip(models, figures, strict=True)
    }


def interval_columns(
    risk: Risk, intervals: Sequence[Interval], warning: str | None
) -> dict[str, Any]:
    """The ends to show beside a figure, from the first method that gave an interval."""
    interval = next((each for each in intervals if each.value_at_risk_lower is not None), None)
    if interval is None or risk.value_at_risk is None:
        return {}
    stated = [figure for figure in FIGURES if getattr(risk, figure) is not None]
    ends = [f"{figure}_{end}" for figure in stated for end in ("lower", "upper")]
    return {
        **{end: getattr(interval, end) for end in ends},
        "interval_method": interval.method,
        "warning": join_warnings(warning, interval.warning, interval.reason),
    }


def _refitted_figures(
    model_class: type[Model], sample: Sample, options: Options, levels: Floats
) -> Floats:
    """Rows of VaR and ES: NaN where there is no figure, and infinity for an infinite mean."""
    figures = np.full((2, levels.size), np.nan)
    if sample.is_constant:
        return figures
    try:
        model = model_class.estimate(sample, options)
    except FitError:
        return figures
    # A resample's tail may begin just beyond a level. Dropping those resamples would cut off the
    # low end of the interval, so the tail's formula is extended below its start.
    with np.errstate(over="ignore"):
        figures[0] = model.quantile(levels)
        figures[1] = np.inf if model.why_no_mean else model.tail_mean(levels)
    return figures


def _percentiles(draws: Floats) -> Interval:
    refitted = np.sort(draws[~np.isnan(draws).any(axis=1)], axis=0)
    failed = len(draws) - len(refitted)
    blank = Interval("bootstrap", resamples=len(draws), failed_resamples=failed)
    failures = f"{failed} of {len(draws)} resamples gave no figure."
    if 2 * len(refitted) <= len(draws):
        return replace(blank, status="failed", reason=failures)
    if failed > _NOTABLE_FAILURES * len(draws):
        blank = replace(blank, warning=failures)
    rank = max(int(_TAIL_SHARE * (len(refitted) + 1) + 1e-9), 1)
    return _with_ends(blank, refitted[[rank - 1, -rank]].T.ravel().tolist(), _NO_UPPER_SHORTFALL)


def _with_ends(blank: Interval, ends: Sequence[float], why_infinite: str) -> Interval:
    finite = [float(end) if np.isfinite(end) else None for end in ends]
    status = standing(has_var=None not in finite[:2], has_es=None not in finite).status
    return replace(
        blank,
        value_at_risk_lower=finite[0],
        value_at_risk_upper=finite[1],
        expected_shortfall_lower=finite[2],
        expected_shortfall_upper=finite[3],
        status=status,
        reason=None if status == "ok" else why_infinite,
    )
