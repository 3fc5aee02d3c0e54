"""Converts a portfolio's prices to its currency, and chooses the proxies of young holdings."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..arrays import Dates, Floats
from ..caveats import OfData
from ..market.calendars import coarser, own_frequency
from ..market.currencies import major_unit
from ..market.exchange_rates import Route
from ..market.factors import Levels
from ..market.implied_volatility import signals_for
from ..market.market import Market
from ..market.prices import Prices
from ..market.proxies import Candidates
from ..outcomes import FitError
from .book_currencies import Currencies, is_cash
from .contract_factors import unconverted_name
from .inputs import BookRules, Loaded

_LONG_WEEKEND = np.timedelta64(3, "D")


class Pricing:
    """Raises FitError, with the place and the cause, for whatever cannot be valued."""

    def __init__(self, currencies: Currencies, inputs: Loaded, rules: BookRules) -> None:
        self._rules, self._inputs = rules, inputs
        self._currencies, self._rates = currencies, currencies.rates
        self.warnings = list(currencies.warnings)

    def market(
        self, held: Iterable[str], factors: Mapping[str, Prices], levels: Mapping[str, Levels]
    ) -> Market:
        """These holdings in the book's currency, contracts' other factors, and their proxies."""
        held, proxies = set(held), self._rules.proxies
        for symbol, proxy in proxies.items():
            place = self._rules.place("proxies")
            misspelt = {symbol} - self._currencies.loaded
            self._currencies.require_loaded(dict.fromkeys([proxy, *misspelt], place), "a proxy")
            self._currencies.places.setdefault(proxy, place)
        named = {symbol: proxy for symbol, proxy in proxies.items() if symbol in held - {proxy}}
        series = {symbol: self._converted(symbol) for symbol in sorted({*held, *named.values()})}
        series = dict(sorted((series | dict(factors)).items()))
        symbols, plans = list(series), {}
        earliest = min(each.dates[0] for each in (*self._inputs.prices.values(), *series.values()))
        moving = held | {name for name, each in factors.items() if np.ptp(each.values)}
        if young := sorted(symbol for symbol in moving if series[symbol].dates[0] > earliest):
            series = self._possible_proxies | series | self._unconverted(held & {*young}, series)
            # Loaded series alone are candidates, so that a later trade changes no earlier choice.
            candidates = Candidates(self._possible_proxies, self._rates.symbols)
            for symbol in young:
                first = (named.get(symbol, ""), unconverted_name(symbol))
                preferred = {name: series[name] for name in first if name in series}
                plans[symbol] = candidates.plan(series[symbol], preferred)
        name, events = self._rules.name, self._inputs.events
        signals = signals_for(name, self._inputs.implied, events)
        return Market(symbols, series, named, plans, levels, signals, events)

    def require_current_rates(
        self, symbols: Sequence[str], priced: Iterable[np.datetime64]
    ) -> None:
        """Today's holdings need a rate for their last price, and cash one for the last of all.

        `priced` has the last dates of what its contracts are written on.
        """
        prices = self._inputs.prices
        latest = max(
            [*priced, *(prices[s].dates[-1] for s in symbols if s in prices)], default=None
        )
        lagging = {}
        for symbol in filter(self._is_foreign, symbols):
            date = self._own_prices(symbol).dates[-1]
            date = latest if is_cash(symbol) and latest is not None else date
            for leg in self.route(symbol, date):
                if date - (last := prices[leg.symbol].dates[-1]) > _LONG_WEEKEND:
                    lagging[leg.symbol] = OfData.RATE_CARRIED(leg.symbol, last=last)
        self.warnings += lagging.values()

    def route(self, symbol: str, date: np.datetime64) -> Route:
        """The loaded rates that convert the symbol on this date."""
        if not self._is_foreign(symbol):
            return ()
        try:
            return self._rates.current_route(*self._pair(symbol), date, self._frequency(symbol))
        except FitError as error:
            raise self._located(symbol, error) from None

    def rate_returns(self, symbol: str, converted: Prices, dates: Dates) -> Floats:
        """The returns of its exchange rate between these dates, as its converted prices have it."""
        if not self._is_foreign(symbol):
            return np.zeros(dates.size - 1)
        last = np.searchsorted(converted.dates, dates, side="right") - 1
        priced = np.where(last < 0, dates, converted.dates[last])
        rates = self._rates.at(*self._pair(symbol), priced, self._frequency(symbol))
        return np.nan_to_num(rates[1:] / rates[:-1] - 1.0)

    def first_date(self, symbol: str) -> np.datetime64:
        """Of its prices as loaded, which may be before that of its rate."""
        return self._own_prices(symbol).dates[0]

    def _converted(self, symbol: str) -> Prices:
        try:
            own, converted = self._own_prices(symbol), self._convert(symbol)
        except FitError as error:
            raise self._located(symbol, error) from None
        if not converted.dates.size:
            self.route(symbol, own.dates[-1])
        inside = own.dates[(own.dates >= converted.dates[0]) & (own.dates <= converted.dates[-1])]
        if inside.size > converted.dates.size:
            first, last = np.setdiff1d(inside, converted.dates)[[0, -1]].astype("datetime64[M]")
            rate = "".join(major_unit(code)[0] for code in self._pair(symbol))
            self.warnings.append(OfData.RATE_HAS_GAPS(rate, first=first, last=last))
        return converted

    def _convert(self, symbol: str) -> Prices:
        own = self._own_prices(symbol)
        if not self._currencies.is_converted(symbol):
            return own
        values = own.values * self._rates.at(
            *self._pair(symbol), own.dates, self._frequency(symbol)
        )
        return Prices(own.dates[~np.isnan(values)], values[~np.isnan(values)])

    def _own_prices(self, symbol: str) -> Prices:
        if not is_cash(symbol):
            return self._inputs.prices[symbol]
        dates = self._rates.quoted_dates(*self._pair(symbol))
        return Prices(dates, np.ones(dates.size))

    @cached_property
    def _possible_proxies(self) -> dict[str, Prices]:
        """Every loaded series. A regressor need not be money, so one without a rate stays as is."""
        found = dict(self._inputs.prices)
        for symbol in self._inputs.prices:
            with suppress(FitError):
                routes = self._rates.routes(*self._pair(symbol)) if self._is_foreign(symbol) else []
                if any(leg.symbol == symbol for route in routes for leg in route):
                    continue  # a rate converted by itself would stand still
                if (converted := self._convert(symbol)).dates.size:
                    found[symbol] = converted
        return found

    def _unconverted(self, held: Iterable[str], series: Mapping[str, Prices]) -> dict[str, Prices]:
        """Before its rate starts, a holding's best proxy is its own price."""
        return {
            unconverted_name(symbol): own
            for symbol in held
            if (own := self._own_prices(symbol)).dates[0] < series[symbol].dates[0]
        }

    def _is_foreign(self, symbol: str) -> bool:
        currency = self._currencies.of(symbol)
        return (
            bool(currency and self._currencies.own)
            and len({major_unit(c)[0] for c in self._pair(symbol)}) > 1
        )

    def _pair(self, symbol: str) -> tuple[str, str]:
        return str(self._currencies.of(symbol)), str(self._currencies.own)

    def _frequency(self, symbol: str) -> str:
        own = "daily" if is_cash(symbol) else own_frequency(self._inputs.prices[symbol].dates)
        return coarser(own, self._rules.frequency)

    def _located(self, symbol: str, error: FitError) -> FitError:
        if error.status not in ("no_rate", "stale_rate"):
            return error
        if error.status == "no_rate":
            self._currencies.require_priced_rates(self._pair(symbol))
        return FitError(
            error.status, f"{self._currencies.places[symbol]}: {symbol} has no value. {error}"
        )
