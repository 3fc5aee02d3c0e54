"""A scenario of given shocks. A factor that it does not name moves by its regression on them."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..caveats import OfData, join_warnings
from ..market.calendars import period_ends
from ..market.currencies import cash_currency
from ..market.curves import PERCENT, Curve, tenor_days
from ..market.exchange_rates import Route, currency_pair
from ..market.factors import RiskFactor, Scenarios
from ..market.implied_volatility import change_after, current_volatility, for_underlying
from ..market.lags import regress
from ..market.prices import Prices, gross_shares
from ..market.proxies import FEWEST_RETURNS
from ..outcomes import FitError
from .book import Book
from .contract_factors import Volatility
from .coverage import Notes, name_holdings
from .inputs import setting_place
from .stress_tests import Stress

_LEAST_LEFT = 0.01  # of a volatility series that is shocked below zero


class Shock(NamedTuple):
    """An entry in [scenarios]."""

    name: str
    shocks: Mapping[str, float]  # simple returns of prices, and changes of levels
    curves: Mapping[str, float | Mapping[str, float]]  # in percentage points
    implied_volatility: Mapping[str, float]  # in points


def shocked(book: Book, shock: Shock) -> Stress:
    moves, held = _Moves(book, shock), book.today
    factors = {RiskFactor(book.market.symbols[row]) for row in np.flatnonzero(held.weights)}
    factors |= {factor for each in held.contracts for factor in each.instrument.factors}
    found = {factor: np.array([moves.of(factor)]) for factor in sorted(factors)}
    warning = join_warnings(*name_holdings(OfData.MOVED_BY_PROXY, moves.by_proxy))
    return Stress(Scenarios(1, found.__getitem__, moves.added_volatility), warning=warning)


def _returns(values: Floats) -> Floats:
    return values[1:] / values[:-1] - 1.0


def _log_changes(values: Floats) -> Floats:
    return np.diff(np.log(np.maximum(values, np.finfo(float).tiny)))


class _Moves:
    def __init__(self, book: Book, shock: Shock) -> None:
        self._book, self._factors, self._loaded = book, book.universe.factors, book.loaded
        self._place = setting_place(f"scenarios.{shock.name}")
        self._given = self._by_loaded_symbol(shock.shocks)
        self._growth = cache(self._find_growth)
        self.by_proxy: Notes = {}
        self._shifts = {
            factor: PERCENT * shift
            for name, curve in self._factors.curves.items()
            if name in shock.curves
            for factor, shift in zip(curve.factors, _shifts(curve, shock.curves[name]), strict=True)
        }
        points = shock.implied_volatility
        for symbol in sorted(points.keys() - {"*"}):
            if not currency_pair(symbol):
                self._series(symbol)
        self.added_volatility = {
            factor: PERCENT * added
            for factor, source in self._factors.volatilities.items()
            if (added := points.get(source.series or "", for_underlying(points, source.symbol)))
            is not None
        }

    def of(self, factor: RiskFactor) -> float:
        factors, name = self._factors, factor.name
        if factor in self._shifts or factor in self.added_volatility or not self._given:
            return self._shifts.get(factor, 0.0)
        if factor in factors.volatilities:
            return self._of_volatility(factors.volatilities[factor])
        if not factor.is_ratio:
            return PERCENT * self._change(factors.symbols[factor])
        book, last = self._book, self._book.market.series[name].dates[-1]
        if factor in factors.pairs:
            rates = book.universe.currencies.rates
            return (
                self._along(rates.current_route(*factors.pairs[factor], last, book.frequency)) - 1.0
            )
        if name in factors.prices:  # an underlying in its own currency, or a curve's calendar
            return (
                self._own_growth(factors.symbols[factor], name) - 1.0
                if factor in factors.symbols
                else 0.0
            )
        # A holding's own price and each rate that converts it move on their own, then multiply.
        own = 1.0 if cash_currency(name) else self._own_growth(name, name)
        return own * self._along(book.universe.pricing.route(name, last)) - 1.0

    def _own_growth(self, symbol: str, row_name: str) -> float:
        try:
            return self._growth(symbol)
        except FitError:
            book, row = self._book, self._book.market.rows[row_name]
            stretches = book.market.filled(row, book.end).stretches
            if not stretches or stretches[0].proxy not in self._loaded.prices:
                raise
            proxy, beta, _ = stretches[0]
            self.by_proxy[symbol] = (
                gross_shares(book.today.sizes)[row],
                f"{proxy} with beta {beta:.2f}",
            )
            return max(1.0 + beta * (self._growth(proxy) - 1.0), 0.0)

    def _along(self, route: Route) -> float:
        for leg in route:
            if not self._growth(leg.symbol):
                raise FitError("undefined", f"The rate {leg.symbol} would fall to zero.")
        return math.prod(self._growth(leg.symbol) ** leg.power for leg in route)

    def _of_volatility(self, source: Volatility) -> float:
        """Without a series, it rises as it would after a day with the underlying's move."""
        today = np.array([self._book.as_of])
        if (
            source.series
            and (level := current_volatility(self._series(source.series), today)[0]) > 0
        ):
            if source.series in self._given:
                return math.log(max(1.0 + self._change(source.series) / level, _LEAST_LEFT))
            return self._regressed(source.series, _log_changes)
        prices = self._book.market.series[source.underlying.name]
        return max(change_after(prices, self.of(source.underlying)), 0.0)

    def _find_growth(self, symbol: str) -> float:
        given = self._given.get(symbol)
        return 1.0 + (max(self._regressed(symbol, _returns), -1.0) if given is None else given)

    def _change(self, symbol: str) -> float:
        """In the series' own unit."""
        if symbol not in self._given:
            return self._regressed(symbol, np.diff)
        is_level = symbol in self._loaded.levels
        return self._given[symbol] * (1.0 if is_level else self._series(symbol).values[-1])

    def _regressed(self, symbol: str, measure: Callable[[Floats], Floats]) -> float:
        own = self._series(symbol)
        dates = np.intersect1d(self._dates, own.dates, assume_unique=True)
        dates = dates[period_ends(dates, self._book.frequency)][-self._book.rules.window - 1 :]
        if dates.size <= FEWEST_RETURNS + len(self._given) - 1:
            raise FitError("too_short", f"{symbol} shares too few returns with the shocked series.")
        shocked = [
            (np.diff if name in self._loaded.levels else _returns)(self._series(name).at(dates))
            for name in self._given
        ]
        betas = regress(measure(own.at(dates)), np.column_stack(shocked)).betas
        return float(betas @ list(self._given.values()))

    @cached_property
    def _dates(self) -> Dates:
        return reduce(np.intersect1d, (self._series(symbol).dates for symbol in self._given))

    def _series(self, symbol: str) -> Prices:
        return self._loaded.series(symbol, self._place, self._book.rules)

    def _by_loaded_symbol(self, given: Mapping[str, float]) -> dict[str, float]:
        """A pair of currencies stands for the series that quotes it."""
        found, rates, place = {}, self._book.universe.currencies.rates, self._place
        for name, shock in sorted(given.items()):
            symbol, move = name, shock
            if name not in self._loaded.names and (leg := rates.quoting(name)):
                if shock == -1.0:
                    raise FitError("undefined", f"{place}: the rate {name} cannot fall to zero.")
                symbol, move = leg.symbol, shock if leg.power > 0 else 1.0 / (1.0 + shock) - 1.0
            self._series(symbol)
            if symbol in found:
                raise FitError("undefined", f"{place}: it shocks {symbol} twice.")
            if symbol not in self._loaded.levels and move < -1.0:
                raise FitError(
                    "undefined", f"{place}: {symbol} is a price, so its shock is a simple return."
                )
            found[symbol] = move
        return found


def _shifts(curve: Curve, given: float | Mapping[str, float]) -> Floats:
    """Linear between the tenors that are named, and flat beyond. One alone moves alone."""
    if not isinstance(given, Mapping):
        return np.full(len(curve.tenors), given)
    days, shifts = zip(*sorted((tenor_days(tenor), by) for tenor, by in given.items()), strict=True)
    beyond = 0.0 if len(days) == 1 else None
    return np.interp(curve.tenors, days, shifts, beyond, beyond)
