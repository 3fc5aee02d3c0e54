"""The points of the diagnostic plots: few, and placed where the tails are."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..models.base import Model
from ..models.observed import Observed
from ..models.sample import Sample
from ..models.threshold_stability import lowest_stable, threshold_candidates
from ..numerics.information import Z_95

_RANKS_A_SIDE = 30
_MOST_STAGES = 50

Columns = dict[str, Floats | Integers]


def qq_points(observed: Observed) -> Columns:
    """The columns of a Q-Q plot, at ranks that are densest in the upper tail or in both."""
    n = observed.ascending.size
    ranks = _ranks(n, observed.is_two_sided)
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
    """The columns of a plot of the density and survival; None for a model without a density."""
    if (losses := model.density_grid(sample)) is None:
        return None
    return {
        "loss": losses,
        "density": np.exp(model.log_density(losses)),
        "survival": np.clip(1.0 - model.cdf(losses), 0.0, 1.0),
    }


def moment_points(sizes: Floats) -> Columns:
    """The largest of the first n sizes over their sum, each raised to the powers 1 to 4.

    The sizes are cut into stages, of which the first few are one longer. NaN while all are zero.
    """
    stages, powers = np.arange(min(sizes.size, _MOST_STAGES) + 1), np.arange(1, 5)
    edges = stages * (sizes.size // _MOST_STAGES) + np.minimum(stages, sizes.size % _MOST_STAGES)
    with np.errstate(all="ignore"):
        squares = sizes * sizes
        powered = np.array([sizes, squares, squares * sizes, squares * squares])
        largest = np.maximum.accumulate(np.maximum.reduceat(powered, edges[:-1], axis=1), axis=1)
        ratios = largest / np.add.reduceat(powered, edges[:-1], axis=1).cumsum(axis=1)
    return {
        "power": powers.repeat(stages.size - 1),
        "n": np.tile(edges[1:], powers.size),
        "max_to_sum": ratios.ravel(),
    }


def stability_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """The columns of `threshold_stability`, a row for each threshold tried."""
    candidates = threshold_candidates(sample)
    chosen = lowest_stable(candidates)
    for each in candidates:
        yield {
            "quantile": each.level,
            "threshold": each.threshold,
            "n": each.n,
            **_with_band("xi", each.xi, each.xi_error),
            **_with_band("modified_scale", each.modified_scale, each.modified_scale_error),
            "is_stable": each.is_stable,
            "is_automatic_choice": each is chosen,
            **each.outcome._asdict(),
        }


def _with_band(name: str, estimate: float | None, error: float | None) -> dict[str, Any]:
    if estimate is None or error is None:
        return {name: estimate}
    margin = Z_95 * error
    return {name: estimate, f"{name}_lower": estimate - margin, f"{name}_upper": estimate + margin}
