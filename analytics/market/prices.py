"""Several symbols' prices on the same dates, and a portfolio's value through time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Values
from ..outcomes import FitError
from .calendars import period_ends

FIRST_VALUE = 100.0
# Beyond this, up or down, the ratio of two values could overflow.
_LARGEST_LOG_GROWTH = 300.0


class Prices(NamedTuple):
    """One symbol's prices, oldest first."""

    dates: Dates
    values: Floats

    def at(self, dates: Values) -> Values:
        """The last price on or before each date; NaN before the first."""
        return np.append(self.values, np.nan)[np.searchsorted(self.dates, dates, side="right") - 1]

    def current_at(self, dates: Dates, oldest: np.timedelta64) -> Floats:
        """As `at`, with NaN where that price is older than this."""
        last = np.searchsorted(self.dates, dates, side="right") - 1
        is_current = (last >= 0) & (dates - self.dates[last] <= oldest)
        return np.where(is_current, self.values[last], np.nan)

    def closes(self, frequency: str) -> "Prices":
        ends = period_ends(self.dates, frequency)
        return Prices(self.dates[ends], self.values[ends])


@dataclass(frozen=True)
class PricePanel:
    """The prices of a portfolio's symbols on the portfolio's dates."""

    symbols: list[str]
    frequency: str
    dates: Dates
    prices: Floats  # a row for each date, a column for each symbol

    @property
    def simple_returns(self) -> Floats:
        """A row for each date but the first."""
        return self.prices[1:] / self.prices[:-1] - 1.0

    def between(self, start: np.datetime64, end: np.datetime64) -> "PricePanel":
        """The part whose returns are dated in this range."""
        first = max(int(np.searchsorted(self.dates, start)) - 1, 0)
        kept = slice(first, int(np.searchsorted(self.dates, end, side="right")))
        return PricePanel(self.symbols, self.frequency, self.dates[kept], self.prices[kept])


def sum_in_order(by_symbol: Floats) -> Values:
    """Sum over the first axis. numpy's own order would change with the rows that are all zero."""
    return np.cumsum(by_symbol, axis=0)[-1]


def gross_shares(amounts: Floats) -> Floats:
    """Each symbol's share of the gross value, which counts shorts as positive and omits cash."""
    sizes = np.abs(amounts)
    gross = sum_in_order(sizes)
    return sizes / np.where(gross > 0.0, gross, 1.0)


def compound(dates: Dates, returns: Floats) -> Prices:
    if (ruined := np.flatnonzero(returns <= -1.0)).size:
        raise FitError(
            "wiped_out",
            f"It lost {-returns[ruined[0]]:.0%} of its value in the period to "
            f"{dates[ruined[0] + 1]}. No price can follow that, so it is not a series.",
        )
    growth = np.cumsum(np.log1p(np.append(0.0, returns)))
    if not np.abs(growth).max() < _LARGEST_LOG_GROWTH:
        raise FitError("wiped_out", "Its value moves too far to compute, so it is not a series.")
    return Prices(dates, np.cumprod(np.append(FIRST_VALUE, 1.0 + returns), dtype=np.float64))
