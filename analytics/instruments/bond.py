"""A fixed-coupon or zero bond, for 100 of face value. Its mark is its spread over its curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast

import numpy as np

from ..arrays import Dates, Floats, Values
from ..market.curves import Curve
from ..market.factors import MarketState, RiskFactor
from ..numerics.kernels.bond_prices import present_values
from .base import Instrument, mark_at
from .day_counts import accrued_years, coupon_dates

FACE = 100.0
# Beyond these, a price is in the wrong unit, or is a bet on recovery.
_LOWEST_PRICE, _LOWEST_SPREAD, _HIGHEST_SPREAD = 2.0, -0.1, 1.0
_NEAR_PAR = 5.0
_WIDEST_SPREAD = 20.0
_BASIS_POINT = 1e-4


@dataclass(frozen=True, kw_only=True)
class Bond(Instrument):
    is_derivative = False

    kind: Literal["bond"] = "bond"
    coupon: float  # in percent
    coupons_a_year: int
    day_count: str
    spread: RiskFactor | None = None

    def _other_factors(self) -> tuple[RiskFactor | None]:
        return (self.spread,)

    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        """With accrued interest."""
        curve, (pay_days, amounts) = cast(Curve, self.curve), self._payments
        none = np.zeros(state.scenarios.count)
        spreads = mark + (state.level(self.spread) if self.spread else none)
        rates = state.levels(curve.factors)
        ahead = present_values(pay_days, amounts, curve.days, rates, spreads, none + later)
        return ahead + (self.paid_by(later) - self.paid_by(day))

    def calibrate(self, state: MarketState, days: Floats, quoted: Floats) -> Floats:
        """`quoted` is clean."""
        dirty = quoted + self.accrued(days)
        limits = -_WIDEST_SPREAD, _WIDEST_SPREAD
        spreads = mark_at(
            lambda tried: dirty - self.price(state, tried, days, days), *limits, days.size
        )
        # In its last weeks, a small difference in price is a wide spread.
        is_near_par = np.abs(quoted - FACE) < _NEAR_PAR
        is_sound = (
            (spreads > _LOWEST_SPREAD) & (spreads < _HIGHEST_SPREAD) & (quoted > _LOWEST_PRICE)
        )
        return np.where(is_sound | is_near_par, spreads, np.nan)

    def why_refused(self, state: MarketState, days: Floats) -> str:
        return (
            f"is not over {_LOWEST_PRICE:g} with a spread of {_LOWEST_SPREAD:.0%} to "
            f"{_HIGHEST_SPREAD:.0%}. A bond's `price` is clean, for {FACE:g} of face value"
        )

    def paid_by(self, days: Values) -> Floats:
        return self._paid[self._payments[0].searchsorted(days, side="right")]

    def notional(self, state: MarketState, prices: Floats) -> Floats:
        return prices

    def accrued(self, days: Floats) -> Floats:
        dates, schedule = days.astype(int).astype("datetime64[D]"), self._schedule
        following = np.minimum(np.searchsorted(schedule, dates, side="right"), schedule.size - 1)
        years = self._years(schedule[following - 1], dates, schedule[following])
        return np.where(dates < schedule[-1], self.coupon * years, 0.0)

    def yield_and_dv01(self, day: int, dirty: float) -> tuple[float, float]:
        """Its yield, compounded at the coupon frequency, and the gain from a fall of 0.01%."""
        from scipy.optimize import brentq

        date, frequency = np.array([day], "datetime64[D]"), self.coupons_a_year
        first = int(np.searchsorted(self._schedule, date[0], side="right"))
        starts, ends = self._schedule[first - 1 : -1], self._schedule[first:]
        years = np.cumsum(self._years(starts, ends, ends)) - self._years(starts[:1], date, ends[:1])
        amounts = self._amounts[first - 1 :]
        # Under 30/360, the 30th of a month is no time before the 31st.
        years = np.maximum(years, 1.0 / 365.0)

        def excess(rate: float) -> float:
            return float(amounts @ np.exp(-rate * years)) - dirty

        continuous = cast(float, brentq(excess, -50.0 / years[-1], 50.0 / years[0], xtol=1e-15))
        growth = np.exp(continuous / frequency)
        slope = (years * amounts) @ np.exp(-continuous * years) / growth
        return float(frequency * (growth - 1.0)), float(slope * _BASIS_POINT)

    def _years(self, starts: Dates, dates: Dates, ends: Dates) -> Floats:
        return accrued_years(self.day_count, starts, dates, ends, self.coupons_a_year)

    @cached_property
    def _schedule(self) -> Dates:
        return coupon_dates(np.datetime64(cast(int, self.expiry), "D"), self.coupons_a_year)

    @cached_property
    def _amounts(self) -> Floats:
        """What it pays at the end of each period."""
        starts, ends = self._schedule[:-1], self._schedule[1:]
        amounts = np.full(ends.size, self.coupon / self.coupons_a_year)
        if self.day_count in ("ACT/360", "ACT/365"):
            amounts = self.coupon * self._years(starts, ends, ends)
        amounts[-1] += FACE
        return amounts

    @cached_property
    def _payments(self) -> tuple[Floats, Floats]:
        is_paid = self._amounts > 0.0
        return self._schedule[1:][is_paid].astype(int).astype(float), self._amounts[is_paid]

    @cached_property
    def _paid(self) -> Floats:
        return np.append(0.0, np.cumsum(self._payments[1]))
