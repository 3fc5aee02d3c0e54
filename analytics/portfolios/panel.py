"""Several symbols' prices on the dates they share, and a portfolio's value through time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..calendars import FREQUENCIES, own_frequency, period_ends
from ..outcomes import FitError

FIRST_VALUE = 100.0
# Beyond this, up or down, the ratio of two values could overflow.
_LARGEST_LOG_GROWTH = 300.0


class Prices(NamedTuple):
    dates: Dates
    values: Floats

    def at(self, dates: Dates) -> Floats:
        """The last price on or before each date; NaN before the first."""
        return np.append(self.values, np.nan)[np.searchsorted(self.dates, dates, side="right") - 1]

    def closes(self, frequency: str) -> "Prices":
        ends = period_ends(self.dates, frequency)
        return Prices(self.dates[ends], self.values[ends])


@dataclass(frozen=True)
class Panel:
    symbols: list[str]
    frequency: str
    dates: Dates
    prices: Floats  # a row for each date, a column for each symbol

    @property
    def simple_returns(self) -> Floats:
        """A row for each date but the first."""
        return self.prices[1:] / self.prices[:-1] - 1.0

    def between(self, start: np.datetime64, end: np.datetime64) -> "Panel":
        """The part whose returns are dated in this range."""
        first = max(int(np.searchsorted(self.dates, start)) - 1, 0)
        kept = slice(first, int(np.searchsorted(self.dates, end, side="right")))
        return Panel(self.symbols, self.frequency, self.dates[kept], self.prices[kept])


def align(prices: Mapping[str, Prices], frequency: str) -> Panel:
    """Keep the common dates first, so that every symbol's return spans the same days."""
    dates = reduce(
        lambda common, more: np.intersect1d(common, more, assume_unique=True),
        (each.dates for each in prices.values()),
    )
    if dates.size < 2:
        raise FitError("no_common_dates", _why_no_common_dates(prices))
    frequency = max(frequency, own_frequency(dates), key=FREQUENCIES.index)
    dates = dates[period_ends(dates, frequency)]
    columns = np.column_stack([each.at(dates) for each in prices.values()])
    return Panel(list(prices), frequency, dates, columns)


def skipped_share(panel: Panel, prices: Mapping[str, Prices]) -> float:
    """Of the periods that even the sparsest symbol has, the share that the common dates lack."""
    first, last = panel.dates[[0, -1]]
    spans = (prices[symbol].dates for symbol in panel.symbols)
    counts = [period_ends(d[(d >= first) & (d <= last)], panel.frequency).size for d in spans]
    return 1.0 - panel.dates.size / min(counts)


def _why_no_common_dates(prices: Mapping[str, Prices]) -> str:
    first_to_end = min(prices, key=lambda symbol: prices[symbol].dates[-1])
    last_to_start = max(prices, key=lambda symbol: prices[symbol].dates[0])
    end, start = prices[first_to_end].dates[-1], prices[last_to_start].dates[0]
    cause = f": {first_to_end} ends on {end} and {last_to_start} starts on {start}"
    return f"Its symbols have no two common dates{cause if end <= start else ''}."


def rebalanced_values(panel: Panel, weights: Floats) -> Prices:
    """The portfolio that returns to its weights at each of the panel's dates."""
    return compound(panel.dates, panel.simple_returns @ weights)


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
