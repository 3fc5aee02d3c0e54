"""The past of every risk factor that a book ever has, and scenarios drawn from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Dates, Floats, Integers, Values
from ..numerics.kernels.book import calendar_places, weighted_returns
from ..signals import NO_SIGNALS, Signals
from .calendars import period_numbers
from .factors import Levels, MarketState, RiskFactor, Scenarios
from .prices import PricePanel, Prices, gross_shares
from .proxies import Filled, ProxyPlan, fill, measured_count


class Market:
    """Prices, with a row for each symbol and a column for each date, and levels on those dates.

    A share's price is in the book's currency. It is carried over the dates on which it has none.
    `series` holds the symbols and their proxies. A proxy that the user named is a symbol too.
    """

    def __init__(
        self,
        symbols: Sequence[str],
        series: Mapping[str, Prices],
        named_proxies: Mapping[str, str],
        plans: Mapping[str, ProxyPlan],
        levels: Mapping[str, Levels] | None = None,
        signals: Signals = NO_SIGNALS,
        events: Mapping[str, Dates] | None = None,
    ) -> None:
        self.signals = signals  # those that name the book itself
        self.events = (
            {symbol: events[symbol] for symbol in symbols if symbol in events} if events else {}
        )
        self.symbols, self.series, self.levels = list(symbols), series, levels or {}
        self.rows = {symbol: row for row, symbol in enumerate(symbols)}
        self.named_proxies, self.plans = named_proxies, plans
        own = [series[symbol] for symbol in symbols]
        self.dates: Dates = np.unique(np.concatenate([each.dates for each in own]))
        self.prices: Floats = np.array([each.at(self.dates) for each in own])
        self.has_price = np.zeros(self.prices.shape, np.bool_)
        for row, each in zip(self.has_price, own, strict=True):
            row[np.searchsorted(self.dates, each.dates)] = True
        self.starts: Integers = self.has_price.argmax(axis=1)
        self._levels = {name: _on_dates(each, self.dates) for name, each in self.levels.items()}

        # For the book's dates, a named proxy's prices count as the holding's own.
        self._counts_as_priced = self.has_price.copy()
        for symbol, proxy in named_proxies.items():
            row = self.rows[symbol]
            before = slice(self.starts[row])
            self._counts_as_priced[row, before] = self.has_price[self.rows[proxy], before]
        self._counts_from = self._counts_as_priced.argmax(axis=1)
        self._periods: dict[str, Integers] = {}
        self._filled_prices = self.prices.copy()
        self._filled_from = np.full(len(self.symbols), -1)

    def date_index(self, dates: Values) -> Values:
        """The index of the last date on or before each one; -1 before the first."""
        return np.searchsorted(self.dates, dates, side="right") - 1

    def calendar(
        self, weights: Floats, frequency: str, end: int | None = None, most: int | None = None
    ) -> Integers:
        """The dates on which a book of these weights ends a period: the last `most` to `end`."""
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

    def state(self, date_indexes: Values, scenarios: Scenarios | None = None) -> MarketState:
        """From the levels of one date, or of one date for each scenario. By default none moves."""

        def start(factor: RiskFactor) -> Values:
            if factor.is_ratio:
                return self.prices[self.rows[factor.name], date_indexes]
            return self._levels[factor.name].values[date_indexes]

        return MarketState(start, scenarios or Scenarios.of(np.size(date_indexes), {}))

    def window(self, date_indexes: Integers, end: int, span: int = 1) -> Scenarios:
        """A forecast's scenarios: the moves over each `span` of these dates, as known at `end`."""

        def prices(rows: Integers) -> Floats:
            return self._known_prices(rows, date_indexes, end)

        def move(factor: RiskFactor) -> Floats:
            starts, ends = date_indexes[:-span], date_indexes[span:]
            if factor.is_ratio:
                own = prices(np.array([row := self.rows[factor.name]]))[row]
                return own[ends] / own[starts] - 1.0
            _, _, path, noise = self._levels[factor.name]
            return (path[ends] - path[starts]) + (noise[ends] - noise[starts])

        return _Window(move, prices, date_indexes, span)

    def moves(self, starts: Integers, ends: Integers) -> Scenarios:
        """The moves that really happened, from each start to its end."""

        def move(factor: RiskFactor) -> Floats:
            if factor.is_ratio:
                own = self.prices[self.rows[factor.name]]
                return own[ends] / own[starts] - 1.0
            path = self._levels[factor.name].path
            return path[ends] - path[starts]

        return Scenarios(starts.size, move)

    def panel(self, rows: Integers, date_indexes: Integers, frequency: str, end: int) -> PricePanel:
        """These symbols' prices on these dates, filled from nothing after `end`."""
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


class _Window(Scenarios):
    """Sums the returns of shares in a kernel, without a column for each."""

    def __init__(
        self,
        move: Callable[[RiskFactor], Floats],
        prices: Callable[[Integers], Floats],
        date_indexes: Integers,
        span: int,
    ) -> None:
        super().__init__(max(date_indexes.size - span, 0), move)
        self._prices, self._date_indexes, self._span = prices, date_indexes, span

    def weighted_returns(self, symbols: Iterable[str], weights: Floats) -> Floats:
        prices, returns = self._prices(np.flatnonzero(weights)), np.empty(self.count)
        for first in range(min(self._span, self.count)):
            ends = self._date_indexes[first :: self._span].copy()
            returns[first :: self._span] = weighted_returns(prices, weights, ends)
        return returns


def _on_dates(levels: Levels, dates: Dates) -> Levels:
    """Before its first date a level is 0, and does not move."""
    last = np.searchsorted(levels.dates, dates, side="right") - 1
    known = np.maximum(last, 0)
    values = np.where(last < 0, 0.0, levels.values[known])
    return Levels(dates, values, levels.path[known], levels.noise[known])
