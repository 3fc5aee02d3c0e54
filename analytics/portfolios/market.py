"""The prices of all that a book ever holds, and what any weights would have returned on them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Dates, Floats, Integers, Values
from ..calendars import period_numbers
from ..numerics.kernels.book import calendar_places, weighted_returns
from .panel import PricePanel, Prices, gross_shares
from .proxies import Filled, ProxyPlan, fill, measured_count


class Market:
    """Prices in the book's currency, with a row for each symbol and a column for each date.

    A *place* is the number of a date. A price is carried over the dates on which it has none.
    `series` holds the symbols and their proxies. A proxy that the user named is a symbol too.
    """

    def __init__(
        self,
        symbols: Sequence[str],
        series: Mapping[str, Prices],
        named_proxies: Mapping[str, str],
        plans: Mapping[str, ProxyPlan],
    ) -> None:
        self.symbols, self.series = list(symbols), series
        self.named_proxies, self.plans = named_proxies, plans
        own = [series[symbol] for symbol in symbols]
        self.dates: Dates = np.unique(np.concatenate([each.dates for each in own]))
        self.prices: Floats = np.array([each.at(self.dates) for each in own])
        self.has_price = np.zeros(self.prices.shape, np.bool_)
        for row, each in zip(self.has_price, own, strict=True):
            row[np.searchsorted(self.dates, each.dates)] = True
        self.starts: Integers = self.has_price.argmax(axis=1)

        # For the book's dates, a named proxy's prices count as the holding's own.
        self._counts_as_priced = self.has_price.copy()
        for symbol, proxy in named_proxies.items():
            row = self.symbols.index(symbol)
            before = slice(self.starts[row])
            self._counts_as_priced[row, before] = self.has_price[self.symbols.index(proxy), before]
        self._counts_from = self._counts_as_priced.argmax(axis=1)
        self._periods: dict[str, Integers] = {}
        self._filled_prices = self.prices.copy()
        self._filled_from = np.full(len(self.symbols), -1)

    def date_index(self, dates: Values) -> Values:
        """The last place on or before each date; -1 before the first."""
        return np.searchsorted(self.dates, dates, side="right") - 1

    def calendar(
        self, weights: Floats, frequency: str, end: int | None = None, most: int | None = None
    ) -> Integers:
        """The places on which a book of these weights ends a period: the last `most` to `end`."""
        if frequency not in self._periods:
            self._periods[frequency] = period_numbers(self.dates, frequency)
        return calendar_places(
            self._counts_as_priced,
            self._counts_from,
            gross_shares(weights),
            self._periods[frequency],
            self.dates.size - 1 if end is None else int(end),
            most or self.dates.size,
        )

    def window(
        self, weights: Floats, frequency: str, end: int, length: int
    ) -> tuple[Dates, Floats]:
        """The last simple returns of these weights and their dates, from nothing after `end`."""
        date_indexes = self.calendar(weights, frequency, end, length + 1)
        prices = self._known_prices(np.flatnonzero(weights), date_indexes, end)
        return self.dates[date_indexes[1:]], weighted_returns(prices, weights, date_indexes)

    def span_returns(
        self, weights: Floats, frequency: str, end: int, length: int, horizon: int
    ) -> Floats:
        """What these weights, left untouched, earned over each span of the window, by its start."""
        date_indexes = self.calendar(weights, frequency, end, length + 1)
        prices = self._known_prices(np.flatnonzero(weights), date_indexes, end)
        returns = np.empty(max(date_indexes.size - horizon, 0))
        for first in range(min(horizon, returns.size)):
            ends = date_indexes[first::horizon].copy()
            returns[first::horizon] = weighted_returns(prices, weights, ends)
        return returns

    def panel(self, rows: Integers, date_indexes: Integers, frequency: str, end: int) -> PricePanel:
        """These symbols' prices on these places, filled from nothing after `end`."""
        prices = self._known_prices(rows, date_indexes, end)[np.ix_(rows, date_indexes)]
        symbols = [self.symbols[row] for row in rows]
        return PricePanel(
            symbols, frequency, self.dates[date_indexes], np.ascontiguousarray(prices.T)
        )

    def filled(self, row: int, end: int, *, with_residuals: bool = True) -> Filled:
        """A symbol's prices, reaching as far back as its proxies do."""
        symbol = self.symbols[row]
        count = int(self._measured_counts[row, end])
        chain = self.plans.get(symbol, {}).get(count, [])
        proxies = {name: self.series[name] for name in chain}
        return fill(symbol, self.series[symbol], count, proxies, with_residuals=with_residuals)

    def _known_prices(self, rows: Integers, date_indexes: Integers, end: int) -> Floats:
        """Brings the filled prices of the rows that need them to what was known at `end`."""
        young = rows[self.starts[rows] > date_indexes[0]] if date_indexes.size else rows[:0]
        if young.size:
            for row in young[self._measured_counts[young, end] != self._filled_from[young]]:
                prices, before = self.filled(row, end).prices, slice(self.starts[row])
                # Where not even a proxy reaches, the price stands still.
                dates = np.maximum(self.dates[before], prices.dates[0])
                self._filled_prices[row, before] = prices.at(dates)
                self._filled_from[row] = self._measured_counts[row, end]
        return self._filled_prices

    @cached_property
    def _measured_counts(self) -> Integers:
        return measured_count(np.cumsum(self.has_price, axis=1) - 1).astype(np.int16)
