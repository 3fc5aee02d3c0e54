"""A future. Its mark is its price over its underlying's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Values
from ..market.factors import MarketState
from .base import Instrument


@dataclass(frozen=True, kw_only=True)
class Future(Instrument):
    costs_nothing = is_margined = True

    kind: Literal["future"] = "future"

    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        return mark * state.level(self.underlying)

    def calibrate(self, state: MarketState, days: Floats, quoted: Floats) -> Floats:
        return np.where(quoted > 0.0, quoted / state.level(self.underlying), np.nan)

    def notional(self, state: MarketState, prices: Floats) -> Floats:
        return prices
