"""A European or American option. Its mark is the logarithm of its implied volatility."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Values
from ..market.curves import DAYS_A_YEAR, Curve, zero_rates
from ..market.factors import MarketState, RiskFactor
from ..market.implied_volatility import response, volatility_factor
from ..numerics.kernels.option_prices import (
    HIGHEST_VOLATILITY,
    LOWEST_VOLATILITY,
    option_prices,
)
from .base import Ageing, Instrument, mark_at

# Both are shares of the strike. A price may be rounded to just under its lowest bound. Without a
# least time value, a short option that is quoted at 0 would have no volatility, and so no risk.
_ROUNDING, _LEAST_TIME_VALUE = 1e-4, 1e-6


@dataclass(frozen=True, kw_only=True)
class Option(Instrument):
    kind: Literal["call", "put"]
    strike: float
    is_american: bool = False
    dividend_yield: float = 0.0
    # The underlying earns this curve's rate: a currency its own, and a future the option's.
    payout_curve: Curve | None = None

    @property
    def volatility(self) -> RiskFactor:
        return volatility_factor(self.underlying.name)

    def _other_factors(self) -> tuple[RiskFactor, ...]:
        return self.volatility, *(self.payout_curve.factors if self.payout_curve else ())

    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        scenarios = state.scenarios
        volatility = np.exp(mark + response(self.days_left(day)) * scenarios.move(self.volatility))
        volatility += scenarios.added_volatility.get(self.volatility, 0.0)
        return option_prices(*self._inputs(state, later), np.maximum(volatility, LOWEST_VOLATILITY))

    def _bounds(self, state: MarketState, days: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest price that leave no arbitrage."""
        inputs = self._inputs(state, days)
        low, high = (np.full(days.size, each) for each in (LOWEST_VOLATILITY, HIGHEST_VOLATILITY))
        return option_prices(*inputs, low), option_prices(*inputs, high)

    def calibrate(self, state: MarketState, days: Floats, quoted: Floats) -> Floats:
        lowest, highest = self._bounds(state, days)
        prices = np.maximum(quoted, lowest + _LEAST_TIME_VALUE * self.strike)
        inputs = self._inputs(state, days)
        limits = np.log(LOWEST_VOLATILITY), np.log(HIGHEST_VOLATILITY)
        marks = mark_at(
            lambda tried: option_prices(*inputs, np.exp(tried)) - prices, *limits, days.size
        )
        is_sound = (quoted >= np.maximum(lowest - _ROUNDING * self.strike, 0.0)) & (
            quoted < highest
        )
        return np.where(is_sound | (self.days_left(days) == 0), marks, np.nan)

    def why_refused(self, state: MarketState, days: Floats) -> str:
        lowest, highest = (bound.item() for bound in self._bounds(state, days))
        return (
            f"is outside its no-arbitrage bounds, {lowest:,.6g} to {highest:,.6g}, with the "
            f"underlying at {state.level(self.underlying).item():,.6g}. A `price` is for one unit "
            "of the underlying. Check it, `strike`, `exercise` and `dividend_yield`, or give "
            "`volatility` in its place"
        )

    def mark_drift(self, state: MarketState, days: Floats) -> Floats:
        moves = response(self.days_left(days[1:])) * np.diff(state.level(self.volatility))
        return np.append(0.0, np.cumsum(moves))

    def aged(self, day: int, ageing: Ageing) -> float:
        """By its share of the trading days that are left, so that a weekend costs no more."""
        left = max(ageing.trading_days_left(day, day + int(self.days_left(day))), 1)
        return day + self.days_left(day) * min(ageing.trading_days / left, 1.0)

    def _inputs(
        self, state: MarketState, day: Values
    ) -> tuple[float, bool, float, Floats, Floats, Floats, Floats]:
        days, side = self.days_left(day), 1.0 if self.kind == "call" else -1.0
        rate = zero_rates(self.curve, state, days)
        payout = self.dividend_yield + zero_rates(self.payout_curve, state, days)
        years = np.full(rate.size, days / DAYS_A_YEAR)
        return (
            side,
            self.is_american,
            self.strike,
            state.level(self.underlying),
            years,
            rate,
            payout,
        )
