"""Whole distributions whose quantile has no closed form."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..arrays import Floats, Values
from ..numerics.inversion import invert_cdf
from .base import WholeDistribution


class InvertedDistribution(WholeDistribution):
    """VaR solves cdf(VaR) = confidence; ES adds the mean excess over it."""

    @abstractmethod
    def bracket(self, confidence: Floats) -> tuple[Floats, Floats]:
        """Losses at or below, and at or above, the quantile."""

    @abstractmethod
    def expected_excess(self, loss: Values) -> Values:
        """The mean of max(X - loss, 0)."""

    def quantile(self, confidence: Values) -> Values:
        levels = np.asarray(confidence, dtype=np.float64)
        # VaR and ES each ask for the same quantile.
        if (key := levels.tobytes()) not in self._last_solved:
            self._last_solved.clear()
            flat = levels.ravel()
            self._last_solved[key] = invert_cdf(
                self.cdf, self.log_density, flat, *self.bracket(flat)
            )
        return self._last_solved[key].reshape(levels.shape).copy()[()]

    def tail_mean(self, confidence: Values) -> Values:
        quantile = self.quantile(confidence)
        return quantile + self.expected_excess(quantile) / (1.0 - confidence)

    @cached_property
    def _last_solved(self) -> dict[bytes, Floats]:
        return {}
