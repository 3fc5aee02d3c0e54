"""From a loss as a fraction to money."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .arrays import Floats
from .caveats import OfFit, Stored, above_one, from_bits, join_warnings
from .models.base import Risk
from .models.tail_losses import TailLosses
from .numerics.compiled import brief

FIGURES = ("value_at_risk", "expected_shortfall")
_LARGEST_EXPONENT = 500.0


class Leg(NamedTuple):
    """A part of a position, whose log return is `intercept + slope * loss`."""

    weight: float  # negative when short
    intercept: float
    slope: float


@dataclass(frozen=True)
class Valuation:
    """What share of its money a position loses at a given log loss."""

    legs: tuple[Leg, ...]

    @classmethod
    @cache
    def of_side(cls, *, is_short: bool) -> Self:
        """For one series, held long or short."""
        return cls((Leg(-1.0, 0.0, 1.0) if is_short else Leg(1.0, 0.0, -1.0),))

    def share_at(self, loss: float) -> float:
        """Not finite where it is too large to compute."""
        return _share_lost(self._table, float(loss))

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.legs, np.float64).reshape(-1, len(Leg._fields))

    def mean_share(self, tail: TailLosses, shortfall: float) -> tuple[float, int]:
        """The mean share lost beyond VaR, and its warning flags.

        Where there is no such mean, it is the share lost at a loss equal to ES.
        """
        if tail.is_light:
            # Matching the exact ES removes most of the error that a kink in the quantile leaves.
            return _mean_share_lost(self._table, tail.losses, tail.weights, float(shortfall)), 0
        at_shortfall = self.share_at(shortfall)
        if any(leg.slope > 0.0 for leg in self.legs):
            return at_shortfall, Stored.NO_MEAN_AMOUNT.bit
        # A long's mean is below its loss at the mean, unless ES bounds a tail that VaR does not.
        mean = _mean_share_lost(self._table, tail.losses, tail.weights, math.nan)
        return min(mean, at_shortfall), 0


@brief
def _share_lost(legs: Floats, loss: float) -> float:
    lost = 0.0
    for leg in range(len(legs)):
        growth = legs[leg, 1] + legs[leg, 2] * loss
        lost -= legs[leg, 0] * (math.nan if growth > _LARGEST_EXPONENT else math.expm1(growth))
    return lost


@brief
def _mean_share_lost(legs: Floats, losses: Floats, weights: Floats, mean_loss: float) -> float:
    """Unless `mean_loss` is NaN, the losses are stretched from the least to have that mean."""
    least, spread, mean = losses[0], 0.0, 0.0
    for i in range(losses.size):
        spread += weights[i] * (losses[i] - least)
    for i in range(losses.size):
        loss = losses[i]
        if spread and not math.isnan(mean_loss):
            loss = least + (loss - least) * ((mean_loss - least) / spread)
        mean += weights[i] * _share_lost(legs, loss)
    return mean


def risk_columns(
    risk: Risk,
    position: float,
    *,
    is_log: bool,
    is_short: bool,
    is_absolute: bool = False,
    valuation: Valuation | None = None,
) -> dict[str, Any]:
    """VaR and ES with their amounts, status and warning, as every table names those columns.

    A position that is not wholly long or short in one series needs its own `valuation`.
    """
    valuation = valuation or Valuation.of_side(is_short=is_short)
    columns, flags, overflow = {}, 0, None
    for figure in FIGURES:
        if (loss := getattr(risk, figure)) is None:
            continue
        flags |= above_one(loss, is_log=is_log, is_short=is_short, is_absolute=is_absolute)
        if not is_log:
            share = loss
        elif figure == "expected_shortfall" and risk.tail:
            share, no_mean = valuation.mean_share(risk.tail(), loss)
            flags |= no_mean
        else:
            share = valuation.share_at(loss)
        columns |= {
            figure: loss,
            f"{figure}_amount": position * loss,
            f"{figure}_exact_amount": position * share if math.isfinite(share) else None,
        }
        if not math.isfinite(share):
            overflow = OfFit.AMOUNT_OVERFLOWS()
    return columns | {
        "position": position,
        "status": risk.status,
        "reason": risk.reason,
        "warning": join_warnings(*risk.caveats, *from_bits(flags), overflow),
    }


def exact_amount(loss: float, position: float, *, is_log: bool, is_short: bool) -> float | None:
    """What the position loses. `position * loss` overstates a long position's log loss."""
    if not is_log:
        return position * loss
    share = Valuation.of_side(is_short=is_short).share_at(loss)
    return position * share if math.isfinite(share) else None
