"""A currency forward, which buys one unit of a pair's first currency at an agreed rate.

Where that rate is not given, the mark is the one that its market value implies.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Values
from ..market.curves import DAYS_A_YEAR, Curve, zero_rates
from ..market.factors import MarketState, RiskFactor
from .base import Instrument


@dataclass(frozen=True, kw_only=True)
class Forward(Instrument):
    costs_nothing = True

    kind: Literal["forward"] = "forward"
    strike: float | None
    foreign_curve: Curve | None = None

    def _other_factors(self) -> tuple[RiskFactor, ...]:
        return self.foreign_curve.factors if self.foreign_curve else ()

    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        days = 0.0 if self.expiry is None else self.days_left(later)
        received, paid = (
            np.exp(-zero_rates(curve, state, days) * days / DAYS_A_YEAR)
            for curve in (self.foreign_curve, self.curve)
        )
        return state.level(self.underlying) * received - (self.strike or mark) * paid

    def calibrate(self, state: MarketState, days: Floats, quoted: Floats) -> Floats:
        free, at_one = (self.price(state, rate, days, days) for rate in (0.0, 1.0))
        rates = (free - quoted) / (free - at_one)
        return np.where(rates > 0.0, rates, np.nan)

    def why_refused(self, state: MarketState, days: Floats) -> str:
        return "is more than it buys. Check its `market_value`, or give its `strike`"
