"""The losses beyond VaR as a weighted sample, to average any function of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats

# Gauss-Legendre panels in t, where exp(-t) of the tail lies further out. A power tail is smooth in
# t, and the last panel ends where a level can still be told from 1.
_EDGES = np.array([0.0, 1.0, 2.5, 5.0, 9.0, 14.0, 20.0])
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(5)
_WIDTHS = np.diff(_EDGES)[:, None]
_FURTHER_OUT = np.exp(-(_EDGES[:-1, None] + 0.5 * _WIDTHS * (_NODES + 1.0))).ravel()
_WEIGHTS = (_WIDTHS * _NODE_WEIGHTS).ravel() * _FURTHER_OUT
_WEIGHTS /= _WEIGHTS.sum()
_LEAST_CHANCE = 1e-15


@dataclass(frozen=True)
class TailLosses:
    """Ascending losses that stand for a tail. Their weights sum to 1."""

    losses: Floats
    weights: Floats
    # Whether exp(loss) has a mean. Under a power tail it has none, whatever these losses give.
    is_light: bool = True

    @classmethod
    def equally_likely(cls, losses: Floats, *, is_light: bool = True) -> Self:
        return cls(losses, np.full(losses.size, 1.0 / losses.size), is_light)

    @classmethod
    def of_quantiles(
        cls, quantile: Callable[[Floats], Floats], confidences: Floats, *, is_light: bool
    ) -> list[Self]:
        """One for each confidence."""
        levels = 1.0 - np.maximum((1.0 - confidences)[:, None] * _FURTHER_OUT, _LEAST_CHANCE)
        with np.errstate(all="ignore"):
            quantiles = quantile(levels.ravel()).reshape(levels.shape)
        losses = np.fmax.accumulate(quantiles, axis=1)  # scipy may answer NaN far out
        return [cls(row, _WEIGHTS, is_light) for row in losses]
