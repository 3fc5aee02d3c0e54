"""A currency forward, which buys one unit of a pair's first currency at an agreed rate."""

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
    strike: float
    foreign_curve: Curve | None = None

    def _other_factors(self) -> tuple[RiskFactor, ...]:
        return self.foreign_curve.factors if self.foreign_curve else ()

    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        days = self.days_left(later)
        received, paid = (
            np.exp(-zero_rates(curve, state, days) * days / DAYS_A_YEAR)
            for curve in (self.foreign_curve, self.curve)
        )
        return state.level(self.underlying) * received - self.strike * paid
