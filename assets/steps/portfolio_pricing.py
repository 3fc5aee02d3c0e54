"""Settles a portfolio's currency and those of its holdings, and converts their prices."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analytics.arrays import Dates, Floats
from ...analytics.calendars import coarser, own_frequency
from ...analytics.outcomes import FitError
from ...analytics.portfolios.currencies import (
    CASH,
    Label,
    agreed_currency,
    cash_currency,
    cash_symbol,
    major_unit,
    read_currency,
)
from ...analytics.portfolios.exchange_rates import ExchangeRates, Route
from ...analytics.portfolios.market import Market
from ...analytics.portfolios.panel import Prices
from ...analytics.portfolios.proxies import Candidates
from ...warehouse.errors import nearest
from ...warehouse.settings import Settings
from .portfolio_inputs import Inputs

_LONG_WEEKEND = np.timedelta64(3, "D")
_MOST_NAMED = 5


class Entry(NamedTuple):
    """A symbol or cash that a portfolio names, with any currency that is written beside it."""

    symbol: str
    currency: str | None
    place: str


class Pricing:
    """Raises FitError, with the place and the cause, for whatever cannot be valued."""

    def __init__(
        self, name: str, entries: Sequence[Entry], inputs: Inputs, settings: Settings
    ) -> None:
        self._key, self._inputs, self._settings = f"portfolios.{name}", inputs, settings
        self._rules = settings.portfolios[name]
        self.rates = ExchangeRates(inputs.prices, settings.exchange_rates)
        self.warnings: list[str] = []
        self._places = {entry.symbol: entry.place for entry in reversed(entries)}
        self._labels = {symbol: list(labels) for symbol, labels in inputs.currencies.items()}
        assets = [entry for entry in entries if not _is_cash(entry.symbol)]
        self._require_loaded({entry.symbol: self._places[entry.symbol] for entry in assets})
        for entry in (entry for entry in assets if entry.currency):
            self._labels.setdefault(entry.symbol, []).append(
                Label(str(entry.currency), entry.place)
            )
        held = {entry: self._currency_of_entry(entry) for entry in entries}
        self.currency = self._book_currency(held)
        self._doubt_currencies(held)

    def holding(self, entry: Entry) -> tuple[str, float]:
        """The entry's name as a holding, and how much of that one of its units is."""
        if not _is_cash(entry.symbol):
            return entry.symbol, 1.0
        if (currency := self._currency_of_entry(entry)) is None or self.currency is None:
            return CASH, 1.0
        (major, size), (own_major, own_size) = major_unit(currency), major_unit(self.currency)
        if major == own_major:
            return CASH, size / own_size
        self._places.setdefault(cash_symbol(major), entry.place)
        return cash_symbol(major), size

    def currency_of(self, symbol: str) -> str | None:
        """The settings decide. Without them, the price file and the holdings file must agree."""
        if symbol in self._settings.currencies:
            label = Label(self._settings.currencies[symbol], setting_place(f"currencies.{symbol}"))
            return read_currency(label, self.rates.currencies)
        labels = self._labels.get(symbol, [])
        return cash_currency(symbol) or agreed_currency(symbol, labels, self.rates.currencies)

    def market(self, held: Iterable[str]) -> Market:
        """These holdings and the proxies that they need, in the book's currency."""
        held, proxies = set(held), self._rules.proxies
        for symbol, proxy in proxies.items():
            place = setting_place(f"{self._key}.proxies")
            self._require_loaded(
                {proxy: place} | ({} if symbol in self._loaded else {symbol: place})
            )
            self._places.setdefault(proxy, place)
        named = {symbol: proxy for symbol, proxy in proxies.items() if symbol in held - {proxy}}
        series = {symbol: self._converted(symbol) for symbol in sorted({*held, *named.values()})}
        symbols, plans = list(series), {}
        earliest = min(each.dates[0] for each in (*self._inputs.prices.values(), *series.values()))
        if young := sorted(symbol for symbol in held if series[symbol].dates[0] > earliest):
            series = self._possible_proxies | series | self._unconverted(young, series)
            # Loaded series alone are candidates, so that a later trade changes no earlier choice.
            candidates = Candidates(self._possible_proxies, self.rates.symbols)
            for symbol in young:
                first = (named.get(symbol, ""), _unconverted_name(symbol))
                preferred = {name: series[name] for name in first if name in series}
                plans[symbol] = candidates.plan(series[symbol], preferred)
        return Market(symbols, series, named, plans)

    def require_current_rates(self, symbols: Sequence[str]) -> None:
        """Today's holdings need a rate for their last price, and cash one for the last of all."""
        prices = self._inputs.prices
        latest = max((prices[each].dates[-1] for each in symbols if each in prices), default=None)
        lagging = {}
        for symbol in filter(self._is_foreign, symbols):
            date = self._own_prices(symbol).dates[-1]
            date = latest if _is_cash(symbol) and latest is not None else date
            for leg in self.route(symbol, date):
                if date - (last := prices[leg.symbol].dates[-1]) > _LONG_WEEKEND:
                    lagging[leg.symbol] = f"The rate {leg.symbol} is carried from {last}."
        self.warnings += lagging.values()

    def route(self, symbol: str, date: np.datetime64) -> Route:
        """The loaded rates that convert the symbol on this date."""
        if not self._is_foreign(symbol):
            return ()
        try:
            return self.rates.current_route(*self._pair(symbol), date, self._frequency(symbol))
        except FitError as error:
            raise self._located(symbol, error) from None

    def rate_returns(self, symbol: str, converted: Prices, dates: Dates) -> Floats:
        """The returns of its exchange rate between these dates, as its converted prices have it."""
        if not self._is_foreign(symbol):
            return np.zeros(dates.size - 1)
        last = np.searchsorted(converted.dates, dates, side="right") - 1
        priced = np.where(last < 0, dates, converted.dates[last])
        rates = self.rates.at(*self._pair(symbol), priced, self._frequency(symbol))
        return np.nan_to_num(rates[1:] / rates[:-1] - 1.0)

    def first_date(self, symbol: str) -> np.datetime64:
        """Of its prices as loaded, which may be before that of its rate."""
        return self._own_prices(symbol).dates[0]

    def _require_loaded(self, places: Mapping[str, str]) -> None:
        if not (unknown := [symbol for symbol in places if symbol not in self._inputs.prices]):
            return
        symbol, *others = sorted(unknown)
        if symbol in self._loaded:
            cause = f"{symbol} has no usable price."
        elif symbol in self._settings.portfolios:
            cause = f"{symbol} is a portfolio, and a portfolio holds only loaded symbols."
        else:
            cause = f"there is no symbol {symbol!r}. {nearest(symbol, self._inputs.loaded)}"
        more = f" Also without prices: {_listed(others)}." if others else ""
        raise FitError("unknown_symbol", f"{places[symbol]}: {cause}{more}")

    def _currency_of_entry(self, entry: Entry) -> str | None:
        if not _is_cash(entry.symbol):
            return self.currency_of(entry.symbol)
        text = cash_currency(entry.symbol) or entry.currency
        labels = [Label(text, entry.place)] if text else []
        return agreed_currency(entry.symbol, labels, self.rates.currencies)

    def _book_currency(self, held: Mapping[Entry, str | None]) -> str | None:
        if self._rules.currency is not None:
            label = Label(self._rules.currency, setting_place(f"{self._key}.currency"))
            return read_currency(label, self.rates.currencies)
        known = {currency: entry for entry, currency in reversed(held.items()) if currency}
        majors = sorted({major_unit(currency)[0] for currency in known})
        if len(majors) <= 1:
            return majors[0] if len(known) > 1 else next(iter(known), None)
        found = ", ".join(
            f"{code} ({known[code].symbol}, {known[code].place})" for code in sorted(known)
        )
        *others, common = sorted(majors, key=lambda code: code == "USD")
        missing = [code + common for code in others if not self.rates.routes(code, common)]
        advice = f", and load a rate for {_listed(missing)}" if missing else ""
        raise FitError(
            "no_rate" if missing else "no_currency",
            f"It holds {found}. Set `currency` in [{self._key}]{advice}.",
        )

    def _doubt_currencies(self, held: Mapping[Entry, str | None]) -> None:
        is_mixed = len({self.currency, *held.values()} - {None}) > 1
        is_inferred = self._rules.currency is None and self.currency is not None
        unknown = {entry.symbol for entry, currency in held.items() if currency is None}
        # Plain cash is in the book's currency, unless that is pence or other lines name theirs.
        is_pence = is_inferred and major_unit(str(self.currency))[1] != 1.0
        if not is_pence and not (is_mixed and any(entry.currency for entry in held)):
            unknown.discard(CASH)
        if unknown and (is_mixed or is_inferred):
            self.warnings.append(
                f"No currency is given for {_listed(sorted(unknown))}, so it is taken to be "
                f"{self.currency}. Name it under [currencies] or in the file."
            )
        for symbol in sorted(self._settings.currencies.keys() & {each.symbol for each in held}):
            for label in self._inputs.currencies.get(symbol, []):
                with suppress(FitError):
                    if read_currency(label, ()) != (stated := self.currency_of(symbol)):
                        self.warnings.append(
                            f"[currencies] puts {symbol} in {stated}, though its price file says "
                            f"{label.text}."
                        )

    def _converted(self, symbol: str) -> Prices:
        try:
            own, converted = self._own_prices(symbol), self._convert(symbol)
        except FitError as error:
            raise self._located(symbol, error) from None
        if not converted.dates.size:
            self.route(symbol, own.dates[-1])
        inside = own.dates[(own.dates >= converted.dates[0]) & (own.dates <= converted.dates[-1])]
        if inside.size > converted.dates.size:
            lost = np.setdiff1d(inside, converted.dates)
            warning = (
                f"The rate {''.join(major_unit(code)[0] for code in self._pair(symbol))} has gaps "
                f"from {lost[0].astype('datetime64[M]')} to {lost[-1].astype('datetime64[M]')}, "
                "and prices without a rate count as missing."
            )
            self.warnings.append(warning)
        return converted

    def _convert(self, symbol: str) -> Prices:
        own = self._own_prices(symbol)
        if self.currency is None or self.currency_of(symbol) in (None, self.currency):
            return own
        values = own.values * self.rates.at(*self._pair(symbol), own.dates, self._frequency(symbol))
        return Prices(own.dates[~np.isnan(values)], values[~np.isnan(values)])

    def _own_prices(self, symbol: str) -> Prices:
        if not _is_cash(symbol):
            return self._inputs.prices[symbol]
        dates = self.rates.quoted_dates(*self._pair(symbol))
        return Prices(dates, np.ones(dates.size))

    @cached_property
    def _possible_proxies(self) -> dict[str, Prices]:
        """Every loaded series. A regressor need not be money, so one without a rate stays as is."""
        found = dict(self._inputs.prices)
        for symbol in found.keys() - self.rates.symbols:
            with suppress(FitError):
                if (converted := self._convert(symbol)).dates.size:
                    found[symbol] = converted
        return found

    def _unconverted(self, held: Iterable[str], series: Mapping[str, Prices]) -> dict[str, Prices]:
        """Before its rate starts, a holding's best proxy is its own price."""
        return {
            _unconverted_name(symbol): own
            for symbol in held
            if (own := self._own_prices(symbol)).dates[0] < series[symbol].dates[0]
        }

    @cached_property
    def _loaded(self) -> frozenset[str]:
        return frozenset(self._inputs.loaded)

    def _is_foreign(self, symbol: str) -> bool:
        currency = self.currency_of(symbol)
        return (
            bool(currency and self.currency)
            and len({major_unit(c)[0] for c in self._pair(symbol)}) > 1
        )

    def _pair(self, symbol: str) -> tuple[str, str]:
        return str(self.currency_of(symbol)), str(self.currency)

    def _frequency(self, symbol: str) -> str:
        own = "daily" if _is_cash(symbol) else own_frequency(self._inputs.prices[symbol].dates)
        return coarser(own, self._rules.frequency)

    def _located(self, symbol: str, error: FitError) -> FitError:
        if error.status not in ("no_rate", "stale_rate"):
            return error
        return FitError(error.status, f"{self._places[symbol]}: {symbol} has no value. {error}")


def _is_cash(symbol: str) -> bool:
    return symbol == CASH or cash_currency(symbol) is not None


def _unconverted_name(symbol: str) -> str:
    return f"{symbol} unconverted"


def setting_place(key: str) -> str:
    return f"tailhouse.toml, {key}"


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
