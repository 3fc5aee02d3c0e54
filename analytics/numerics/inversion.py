"""Whole distributions whose quantile has no closed form."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats, Values
from ..models.base import WholeDistribution

_MAX_STEPS = 200
# Where the distribution function is flat at the confidence, this picks the stretch's lower end.
_NUDGE = 1e-15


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
            self._last_solved[key] = self._solve(levels.ravel())
        return self._last_solved[key].reshape(levels.shape).copy()[()]

    def tail_mean(self, confidence: Values) -> Values:
        quantile = self.quantile(confidence)
        return quantile + self.expected_excess(quantile) / (1.0 - confidence)

    @cached_property
    def _last_solved(self) -> dict[bytes, Floats]:
        return {}

    def _solve(self, levels: Floats) -> Floats:
        """Newton's method on the cdf's normal score, which is nearly straight; else bisection."""
        low, high = self.bracket(levels)
        target = special.ndtri(levels * (1.0 - _NUDGE))
        loss, last_step = 0.5 * (low + high), high - low
        tolerance = 1e-9 * last_step + 1e-14 * np.abs(loss)
        found, places = np.empty(levels.size), np.arange(levels.size)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_STEPS):
                score = special.ndtri(self.cdf(loss))
                slope = np.sqrt(2.0 * np.pi) * np.exp(self.log_density(loss) + 0.5 * score**2)
                is_below = score < target
                low, high = np.where(is_below, loss, low), np.where(is_below, high, loss)
                step = (target - score) / slope
                is_sound = (loss + step >= low) & (loss + step <= high) & (abs(step) < last_step)
                step = np.where(is_sound, step, 0.5 * (low + high) - loss)
                loss, last_step = loss + step, abs(step)
                found[places] = loss
                is_open = last_step > tolerance
                if not is_open.any():
                    break
                if not is_open.all():
                    state = loss, low, high, target, last_step, tolerance
                    loss, low, high, target, last_step, tolerance = (x[is_open] for x in state)
                    places = places[is_open]
        return found
