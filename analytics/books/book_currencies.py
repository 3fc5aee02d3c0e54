"""Settles which currency a portfolio is in, and each of its holdings."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from ..caveats import Caveat, OfData
from ..market.currencies import (
    CASH,
    Label,
    agreed_currency,
    cash_currency,
    cash_symbol,
    major_unit,
    read_currency,
)
from ..market.exchange_rates import ExchangeRates, currency_pair
from ..outcomes import FitError
from .inputs import BookRules, Loaded, setting_place

_MOST_NAMED = 5
# London, Johannesburg and Tel Aviv quote most shares in hundredths, which brokers seldom mark.
_QUOTED_IN_HUNDREDTHS = {"GBP": ".L", "ZAR": ".JO", "ILS": ".TA"}


class Entry(NamedTuple):
    """A symbol or cash that a portfolio names, with any currency that is written beside it."""

    symbol: str
    currency: str | None
    place: str


class Currencies:
    """Raises FitError, with the place and the cause, for an unknown symbol or currency."""

    def __init__(self, entries: Sequence[Entry], inputs: Loaded, rules: BookRules) -> None:
        self._inputs, self._rules = inputs, rules
        self.rates = ExchangeRates(
            inputs.prices, rules.exchange_rates, rules.currency_codes, rules.rate_units
        )
        self.warnings: list[Caveat] = []
        self.places = {entry.symbol: entry.place for entry in reversed(entries)}
        self._labels = {symbol: list(labels) for symbol, labels in inputs.currencies.items()}
        assets = [entry for entry in entries if not is_cash(entry.symbol)]
        self.require_loaded({entry.symbol: self.places[entry.symbol] for entry in assets})
        for entry in (entry for entry in assets if entry.currency):
            self._labels.setdefault(entry.symbol, []).append(
                Label(str(entry.currency), entry.place)
            )
        held = {entry: self.of_entry(entry) for entry in entries}
        # The portfolio's own; None if nothing names one.
        self.own = self._book_currency(held)
        self._doubt_currencies(held)
        self._doubt_hundredths(held)

    def holding(self, entry: Entry) -> tuple[str, float]:
        """The entry's name as a holding, and how much of that one of its units is."""
        if not is_cash(entry.symbol):
            return entry.symbol, 1.0
        if (currency := self.of_entry(entry)) is None or self.own is None:
            return CASH, 1.0
        (major, size), (own_major, own_size) = major_unit(currency), major_unit(self.own)
        if major == own_major:
            return CASH, size / own_size
        self.places.setdefault(cash_symbol(major), entry.place)
        return cash_symbol(major), size

    def of(self, symbol: str) -> str | None:
        """The settings decide. Without them, the price file and the holdings file must agree."""
        if symbol in self._rules.currencies:
            label = Label(self._rules.currencies[symbol], setting_place(f"currencies.{symbol}"))
            return read_currency(label, self.rates.known)
        labels = self._labels.get(symbol, [])
        return cash_currency(symbol) or agreed_currency(symbol, labels, self.rates.known)

    def is_converted(self, symbol: str) -> bool:
        return self.own is not None and self.of(symbol) not in (None, self.own)

    def require_loaded(self, places: Mapping[str, str], role: str = "a holding") -> None:
        for symbol in sorted(places):
            self._inputs.require_prices(symbol, places[symbol], role)
        if not (unknown := [symbol for symbol in places if symbol not in self._inputs.prices]):
            return
        symbol, *others = sorted(unknown)
        if symbol in self.loaded:
            cause = f"{symbol} has no usable price."
        elif symbol in self._rules.portfolio_names:
            cause = f"{symbol} is a portfolio, and a portfolio holds only loaded symbols."
        else:
            cause = (
                f"there is no symbol {symbol!r}. {self._rules.nearest(symbol, self._inputs.names)}"
            )
        more = f" Also without prices: {listed(others)}." if others else ""
        raise FitError("unknown_symbol", f"{places[symbol]}: {cause}{more}")

    def require_priced_rates(self, currencies: Collection[str]) -> None:
        """Where a rate is missing, say so if it was loaded as levels or profits."""
        wanted = {major_unit(currency)[0] for currency in currencies}
        declared = {symbol: name for name, symbol in self._rules.exchange_rates.items()}
        for symbol in self._inputs.value_kinds:
            pair = currency_pair(declared.get(symbol, symbol))
            if pair and wanted & set(pair):
                self._inputs.require_prices(symbol, self._rules.place(), "an exchange rate")

    def of_entry(self, entry: Entry) -> str | None:
        if not is_cash(entry.symbol):
            return self.of(entry.symbol)
        text = cash_currency(entry.symbol) or entry.currency
        labels = [Label(text, entry.place)] if text else []
        return agreed_currency(entry.symbol, labels, self.rates.known)

    def _book_currency(self, held: Mapping[Entry, str | None]) -> str | None:
        if self._rules.currency is not None:
            label = Label(self._rules.currency, self._rules.place("currency"))
            return read_currency(label, self.rates.known)
        known = {currency: entry for entry, currency in [*held.items()][::-1] if currency}
        majors = sorted({major_unit(currency)[0] for currency in known})
        if len(majors) <= 1:
            return majors[0] if len(known) > 1 else next(iter(known), None)
        found = ", ".join(
            f"{code} ({known[code].symbol}, {known[code].place})" for code in sorted(known)
        )
        *others, common = sorted(majors, key=lambda code: code == "USD")
        missing = [code + common for code in others if not self.rates.routes(code, common)]
        if missing:
            self.require_priced_rates(others)
        advice = f", and load a rate for {listed(missing)}" if missing else ""
        raise FitError(
            "no_rate" if missing else "no_currency",
            f"It holds {found}. Set `currency` in [portfolios.{self._rules.name}]{advice}.",
        )

    def _doubt_currencies(self, held: Mapping[Entry, str | None]) -> None:
        is_mixed = len({self.own, *held.values()} - {None}) > 1
        is_inferred = self._rules.currency is None and self.own is not None
        unknown = {entry.symbol for entry, currency in held.items() if currency is None}
        # Plain cash is in the book's currency, unless that is pence or other lines name theirs.
        is_pence = is_inferred and major_unit(str(self.own))[1] != 1.0
        if not is_pence and not (is_mixed and any(entry.currency for entry in held)):
            unknown.discard(CASH)
        # An entry for no loaded symbol or desk may be a misspelling of one of these.
        strays = self._rules.currencies.keys() - self.loaded - self._inputs.value_kinds.keys()
        has_strays = unknown != {CASH} and bool(strays)
        if unknown and self.own and (is_mixed or is_inferred or has_strays):
            self.warnings.append(
                OfData.NO_CURRENCY(holdings=listed(sorted(unknown)), currency=self.own)
            )
        for symbol in sorted(self._rules.currencies.keys() & {each.symbol for each in held}):
            for label in self._inputs.currencies.get(symbol, []):
                with suppress(FitError):
                    if read_currency(label, self._rules.currency_codes) != (
                        stated := self.of(symbol)
                    ):
                        self.warnings.append(
                            OfData.CURRENCY_OVERRULED(symbol, stated=stated, written=label.text)
                        )

    def _doubt_hundredths(self, held: Mapping[Entry, str | None]) -> None:
        stated = self._rules.currencies.keys() | self._inputs.currencies.keys()
        doubted = {
            entry.symbol
            for entry, currency in held.items()
            if currency in _QUOTED_IN_HUNDREDTHS
            and entry.symbol.endswith(_QUOTED_IN_HUNDREDTHS[currency])
            and entry.symbol not in stated
        }
        if doubted:
            self.warnings.append(OfData.MAY_BE_HUNDREDTHS(holdings=listed(sorted(doubted))))

    @cached_property
    def loaded(self) -> frozenset[str]:
        return frozenset(self._inputs.names)


def is_cash(symbol: str) -> bool:
    return symbol == CASH or cash_currency(symbol) is not None


def listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
