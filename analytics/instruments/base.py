"""What every contract has. Days are numbers since 1970, and may be fractions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Values
from ..market.calendars import periods_a_year
from ..market.curves import Curve
from ..market.factors import MarketState, RiskFactor

_HALVINGS = 58


class Ageing(NamedTuple):
    """How much time passes in a scenario."""

    trading_days: int
    trades_every_day: bool = False

    @classmethod
    def over(cls, periods: int, frequency: str, dates: Dates) -> "Ageing":
        """So many periods of a market that has had these dates."""
        days_a_year = periods_a_year(dates, "daily") if frequency == "daily" else 252
        days = periods * round(days_a_year / periods_a_year(dates, frequency))
        return cls(days, trades_every_day=days_a_year == 365)

    @lru_cache(maxsize=64)  # noqa: B019
    def after(self, day: int) -> float:
        if self.trades_every_day or not self.trading_days:
            return float(day + self.trading_days)
        later = np.busday_offset(np.datetime64(day, "D"), self.trading_days, roll="backward")
        return float(later.astype(int))

    @lru_cache(maxsize=1024)  # noqa: B019
    def trading_days_left(self, day: int, expiry: int) -> int:
        if self.trades_every_day:
            return expiry - day
        return int(np.busday_count(np.datetime64(day + 1, "D"), np.datetime64(expiry + 1, "D")))


AT_ONCE = Ageing(0)


@dataclass(frozen=True, kw_only=True)
class Instrument(ABC):
    """A contract's terms. Its *mark* is the one figure that is calibrated to its market price."""

    is_derivative: ClassVar[bool] = True
    costs_nothing: ClassVar[bool] = False  # to enter, so that it has no return
    is_margined: ClassVar[bool] = False  # its gains are paid daily, so it has no value

    kind: str
    # The price that it depends on most, whose dates count towards the book's.
    underlying: RiskFactor
    expiry: int | None
    # The money for each point of its price, in the book's currency or that of `exchange_rate`.
    point_value: float
    exchange_rate: RiskFactor | None = None
    is_on_currency: bool = False
    curve: Curve | None = None

    @cached_property
    def factors(self) -> tuple[RiskFactor, ...]:
        named = self.underlying, self.exchange_rate, *(self.curve.factors if self.curve else ())
        return tuple(factor for factor in (*named, *self._other_factors()) if factor)

    @cached_property
    def terms(self) -> str:
        """All that defines it, as text."""
        return repr(self)

    def _other_factors(self) -> tuple[RiskFactor | None, ...]:
        return ()

    @abstractmethod
    def price(self, state: MarketState, mark: Values, day: Values, later: Values) -> Floats:
        """In each scenario, at `later`, with all that it pays after `day`."""

    def calibrate(self, state: MarketState, days: Floats, quoted: Floats) -> Floats:
        """The mark at which it has each quoted price; NaN where there is none."""
        return np.zeros(days.size)

    def why_refused(self, state: MarketState, days: Floats) -> str:
        """What is wrong with one day's price that has no mark."""
        return "is not above zero"

    def mark_drift(self, state: MarketState, days: Floats) -> Floats:
        """How far its factors have moved the mark by each of these successive days."""
        return np.zeros(days.size)

    def paid_by(self, days: Floats) -> Floats:
        """A running total of the payments that leave its price."""
        return np.zeros(days.size)

    def notional(self, state: MarketState, prices: Floats) -> Floats:
        """The size of what it is written on, in points."""
        return state.level(self.underlying)

    def aged(self, day: int, ageing: Ageing) -> float:
        return ageing.after(day)

    def rates(self, state: MarketState) -> Values:
        """What converts its money to the book's currency."""
        return state.level(self.exchange_rate) if self.exchange_rate else 1.0

    def days_left(self, day: Values) -> Values:
        if self.expiry is None:
            return np.inf
        return (self.expiry - day + abs(self.expiry - day)) / 2.0  # far sooner than np.maximum

    def live_count(self, days: Floats) -> int:
        """How many of these days come before its expiry."""
        return days.size if self.expiry is None else int(np.sum(days < self.expiry))


def mark_at(
    excess: Callable[[Floats], Floats], lowest: float, highest: float, count: int
) -> Floats:
    """Where each of so many rising functions is zero, by bisection; else at an end of the range."""
    low, high = np.full(count, lowest), np.full(count, highest)
    for _ in range(_HALVINGS if count else 0):
        middle = 0.5 * (low + high)
        is_below = excess(middle) < 0.0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return high
