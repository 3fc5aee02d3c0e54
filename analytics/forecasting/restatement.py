"""Between what a model of a book with contracts is fitted to, and the book's own losses.

A model sees the profits without theta, over the position with the derivatives' notional.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Values


class Restatement(NamedTuple):
    """Returns are simple, and on the position."""

    leverage: float
    theta: float  # the return if nothing moves
    # With options, the returns that bound VaR and ES.
    worst: float = -math.inf
    best: float = math.inf

    @property
    def may_be_flat(self) -> bool:
        """Whether many scenarios may have the same profit."""
        return math.isfinite(self.worst)

    def as_fitted(self, returns: Values) -> Values:
        return (returns - self.theta) / self.leverage


@dataclass(frozen=True)
class RestatedSide:
    """For one tail. A *share* is the money lost, over the position or over what was fitted."""

    restatement: Restatement
    is_log: bool
    is_short: bool

    @property
    def largest_share(self) -> float:
        return self.restatement.best if self.is_short else -self.restatement.worst

    def losses(self, fitted: Floats) -> Floats:
        """Not finite where a log loss would be of more than the position."""
        return self.loss_of(self.shares(self.share_of(fitted)))

    def fitted_losses(self, losses: Values) -> Values:
        """The reverse of `losses`, below the bound."""
        returns = self.restatement.as_fitted(self._sign * self.share_of(losses))
        return self.loss_of(self._sign * returns)

    def shares(self, fitted: Values) -> Values:
        leverage, theta, *_ = self.restatement
        return np.minimum(leverage * fitted + self._sign * theta, self.largest_share)

    def share_of(self, losses: Values) -> Values:
        with np.errstate(over="ignore"):
            return self._sign * np.expm1(self._sign * losses) if self.is_log else losses

    def loss_of(self, shares: Values) -> Values:
        with np.errstate(divide="ignore"):
            logs = self._sign * np.log1p(np.maximum(self._sign * shares, -1.0))
        return logs if self.is_log else shares

    @property
    def _sign(self) -> float:
        return 1.0 if self.is_short else -1.0
