"""The points of the Q-Q and density plots: few, and placed where the tails are."""

from functools import lru_cache

import numpy as np

from ..arrays import Floats, Integers
from ..models.base import Model, TailModel, WholeDistribution
from ..models.gev import Gev
from ..models.sample import Sample
from ..models.thresholds import DEFAULT_QUANTILE
from .observed import Observed

_RANKS_A_SIDE = 30
_GRID_POINTS = 81
_TAIL_POINTS = 30

Columns = dict[str, Floats | Integers]


def qq_points(observed: Observed, *, is_two_sided: bool) -> Columns:
    """The columns of a Q-Q plot, at ranks that are densest in the upper tail or in both."""
    n = observed.ascending.size
    ranks = _ranks(n, is_two_sided)
    probability = 1.0 - (ranks - 0.5) / n
    with np.errstate(over="ignore"):
        fitted = observed.quantile(probability)
    return {
        "rank": ranks,
        "probability": probability,
        "loss": observed.ascending[n - ranks],
        "model_loss": fitted,
    }


@lru_cache(maxsize=256)
def _ranks(n: int, is_two_sided: bool) -> Integers:
    if n <= 2 * _RANKS_A_SIDE:
        return np.arange(1, n + 1)
    if not is_two_sided:
        return np.unique(np.rint(np.geomspace(1, n, 2 * _RANKS_A_SIDE)).astype(np.int64))
    upper = np.rint(np.geomspace(1, n // 2, _RANKS_A_SIDE)).astype(np.int64)
    return np.union1d(upper, n + 1 - upper)


def density_points(model: Model, sample: Sample) -> Columns | None:
    if isinstance(model, WholeDistribution):
        losses = sample.shared(_grid)
    elif isinstance(model, TailModel | Gev):
        start = model.quantile(DEFAULT_QUANTILE) if isinstance(model, Gev) else model.tail_start
        span = max(sample.ascending[-1] - start, 0.0)
        losses = np.unique(start + span * np.linspace(0.0, 1.0, _TAIL_POINTS) ** 2)
    else:
        return None
    return {
        "loss": losses,
        "density": np.exp(model.log_density(losses)),
        "survival": np.clip(1.0 - model.cdf(losses), 0.0, 1.0),
    }


def _grid(sample: Sample) -> Floats:
    """Even steps near the median that grow geometrically into the tails."""
    ascending = sample.ascending
    median = ascending[ascending.size // 2]
    unit = 0.5 * np.mean(np.abs(ascending - median))
    low, high = np.arcsinh((ascending[[0, -1]] - median) / unit)
    inner = median + unit * np.sinh(np.linspace(low, high, _GRID_POINTS)[1:-1])
    return np.union1d(ascending[[0, -1]], inner)
