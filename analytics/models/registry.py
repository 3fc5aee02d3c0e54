"""The list of models. A line here enrols a model in the fits, the history and the shared tests."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..volatility.models import (
    Ensemble,
    Ewma,
    EwmaGpd,
    FilteredHistorical,
    GarchGpd,
    GjrGpd,
    RangeGpd,
)
from .base import Model
from .gev import Gev
from .gpd import Gpd
from .hill import Hill
from .historical import Historical
from .jump_diffusion import JumpDiffusion
from .kernel import Kernel
from .normal import Normal
from .normal_mixture import NormalMixture
from .power_law import PowerLaw
from .sample import Options, Sample
from .skew_t import SkewT
from .spliced import Spliced
from .student_t import StudentT
from .tail_regression import TailRegression

_REGISTERED: list[type[Model]] = [
    Historical,
    Normal,
    StudentT,
    SkewT,
    NormalMixture,
    JumpDiffusion,
    Kernel,
    PowerLaw,
    TailRegression,
    Hill,
    Gev,
    Gpd,
    Spliced,
    Ewma,
    FilteredHistorical,
    EwmaGpd,
    GarchGpd,
    GjrGpd,
    Ensemble,
    RangeGpd,
]
MODELS = {model.name: model for model in _REGISTERED}

DEFAULT_HISTORY_MODELS = (
    "historical",
    "normal",
    "student_t",
    "hill",
    "gev",
    "gpd",
    "ewma",
    "filtered_historical",
    "garch_gpd",
    "gjr_gpd",
    "ensemble",
    "range_gpd",
)


def fit(model: str, losses: ArrayLike, *, ranges: ArrayLike | None = None, **options: Any) -> Model:
    """Fit a model to losses (minus the returns), oldest first.

    The result has `parameters`, `value_at_risk(confidence)` and `expected_shortfall(confidence)`.
    Raises FitError, with the reason, where the sample does not allow the fit. A missing value is
    refused, not dropped.

    `range_gpd` also reads `ranges`: for each loss, the distance between the highest and the lowest
    of its period's high, low, close and previous close, in the unit of the losses. For log losses
    that is log(highest / lowest). Give NaN for a period without a bar.
    """
    if model not in MODELS:
        raise ValueError(f"There is no model {model!r}. The models are: {', '.join(MODELS)}.")
    known = [option.name for option in fields(Options)]
    if unknown := sorted(options.keys() - known):
        raise ValueError(f"There is no option {unknown[0]!r}. The options are: {', '.join(known)}.")
    values = np.array(losses, dtype=np.float64)
    if values.ndim != 1:
        raise ValueError(f"losses must have one dimension, not the shape {values.shape}.")
    if not np.isfinite(values).all():
        position = np.flatnonzero(~np.isfinite(values))[0]
        raise ValueError(f"losses[{position}] is {values[position]}; every loss must be finite.")
    sample = Sample(values, ranges=None if ranges is None else _checked_ranges(ranges, values))
    return MODELS[model].fit(sample, Options(**options))


def _checked_ranges(ranges: ArrayLike, losses: Floats) -> Floats:
    values = np.array(ranges, dtype=np.float64)
    if values.shape != losses.shape:
        raise ValueError(f"ranges has the shape {values.shape}, and losses {losses.shape}.")
    if (wrong := np.flatnonzero((values < 0.0) | np.isinf(values))).size:
        raise ValueError(
            f"ranges[{wrong[0]}] is {values[wrong[0]]}; a range is finite and not negative, or NaN."
        )
    return values
