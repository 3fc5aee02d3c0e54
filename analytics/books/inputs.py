"""All that a book is made from: its settings as plain data, its file, and the loaded series."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..market.calendars import years_before
from ..market.currencies import Label
from ..market.prices import Prices
from ..outcomes import FitError
from ..portfolios.joint_models import ReturnSample
from ..signals import Signals


class Period(NamedTuple):
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    years: int | None = None

    def bounds(self, today: np.datetime64) -> tuple[np.datetime64 | None, np.datetime64]:
        """The first and last date of its returns. It has no first if it starts with the prices."""
        end = today if self.end is None else self.end
        return years_before(end, self.years) + 1 if self.years else self.start, end


@dataclass(frozen=True)
class BookRules:
    """One portfolio's settings, and those that portfolios share."""

    name: str
    weights: Mapping[str, float]  # 1 for each symbol that is to be optimized
    optimize: Callable[[ReturnSample], Floats] | None
    holdings: str | None
    frequency: str
    period_name: str
    period: Period
    set_position: float | None  # the one that the settings give it by name
    default_position: float
    currency: str | None
    proxies: Mapping[str, str]
    extend_back: bool | None
    max_age_days: int | None
    groups: Sequence[str]
    benchmark: str | None
    window: int
    is_log: bool
    currencies: Mapping[str, str]
    exchange_rates: Mapping[str, str]
    rate_units: Mapping[str, float]  # how many units a rate is the price of, by its symbol
    curves: Mapping[str, Mapping[str, str]]  # the series of each tenor
    implied_volatility: Mapping[str, str]
    # All that the settings and its spelling say of a symbol, and its terms if it is a contract.
    stated_terms: Callable[[str], Mapping[str, Any]]
    contract_terms: Callable[[str], Mapping[str, Any] | None]
    portfolio_names: Collection[str]
    currency_codes: frozenset[str]
    nearest: Callable[[str, Iterable[str]], str]  # advice on a misspelt name

    def place(self, setting: str = "") -> str:
        return setting_place(f"portfolios.{self.name}.{setting}".removesuffix("."))


class Split(NamedTuple):
    """A rescaling of a symbol's prices since some of its lines were read."""

    symbol: str
    factor: float  # new price over old
    is_latest: bool  # whether it bears on the latest holdings
    is_applied: bool  # to their quantities


@dataclass(frozen=True)
class HoldingsFile:
    """An entry is a symbol in a currency, or a contract. A line is its quantity on a date."""

    symbols: list[str]
    currencies: list[str | None]
    places: list[str]
    entries: Integers  # of each line
    dates: Dates  # empty in a file without dates
    quantities: Floats
    terms: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)  # by a contract's entry
    # If it has any: each line's price, market value and volatility, and its number.
    quotes: Floats = field(default_factory=lambda: np.empty((3, 0)))
    line_numbers: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    latest_line_name: str = ""  # what stands before the number of a line of the last date
    loaded_on: np.datetime64 | None = None  # of a file without dates
    excluded: Collection[str] = ()
    remarks: Collection[str] = ()
    shrinkage: str | None = (
        None  # what it has lost since its last whole version, if it may be cut off
    )
    splits: Collection[Split] = ()
    labels: Sequence[Mapping[str, str]] = ()  # of each line of the last date, if it has groups
    refusal: str | None = None


@dataclass(frozen=True)
class Loaded:
    """The series that books may need."""

    prices: Mapping[str, Prices]
    names: list[str]  # also those whose figures were not needed
    currencies: Mapping[str, list[Label]]  # as the price files give them
    indexes: frozenset[str] = frozenset()  # the symbols that were loaded as returns
    value_kinds: Mapping[str, str] = field(default_factory=dict)  # of those that are not prices
    levels: Mapping[str, Prices] = field(default_factory=dict)
    # The date from which a symbol's loaded price is 0 to the end.
    worthless_from: Mapping[str, np.datetime64] = field(default_factory=dict)
    events: Mapping[str, Dates] = field(default_factory=dict)
    implied: Mapping[str, Signals] = field(default_factory=dict)  # by the entry in the settings

    def require_prices(self, symbol: str, place: str, role: str) -> None:
        """Raises FitError for levels or profits, which have no return to play this role with."""
        if kind := self.value_kinds.get(symbol):
            raise FitError(
                "not_prices",
                f"{place}: {symbol} is a series of {kind}, which has no returns, so it cannot be "
                f"{role}. A portfolio needs prices.",
            )

    def series(self, symbol: str, place: str, rules: BookRules) -> Prices:
        """Of levels or of prices."""
        if found := self.levels.get(symbol) or self.prices.get(symbol):
            return found
        if self.value_kinds.get(symbol) == "profits":
            raise FitError("not_prices", f"{place}: {symbol} is a series of profits.")
        advice = rules.nearest(symbol, self.names)
        raise FitError("unknown_symbol", f"{place}: there is no symbol {symbol!r}. {advice}")


def setting_place(key: str) -> str:
    return f"tailhouse.toml, {key}"
