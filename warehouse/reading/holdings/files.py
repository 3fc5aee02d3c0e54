"""Reads a portfolio's holdings, as brokers and spreadsheets write them."""

import dataclasses
import datetime
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...settings.inputs import ReadingOptions
from ...settings.instruments import matches
from ..cells.numbers import are_numbers
from ..cells.symbols import clean_symbol
from ..cells.written_dates import stamp_of
from ..headings import Heading, Headings
from ..refusals import NoTableError, Option, quoted
from ..sheet import distinct
from ..tables.cell_table import CellTable, open_table
from ..vocabulary import currency_code, currency_rank
from . import vocabulary
from .contract_words import TERM_RANKS
from .contracts import Contracts, StatedTerms, read_contracts, read_quotes
from .lines import CASH, CashLine, sort_lines


@dataclass(frozen=True, slots=True)
class Holding:
    """What a book holds of one symbol, in one currency, on one date: the sum of its lots."""

    date: datetime.date | None  # None throughout a file without dates
    symbol: str  # $CASH for cash
    quantity: float  # negative when short
    currency: str | None  # as written, since GBp is not GBP
    place: str  # of its first lot on any date, such as "book.csv, line 7"


@dataclass(frozen=True)
class HoldingColumns:
    """Holdings as arrays, since a file can have a million. An entry is a symbol in a currency,
    with its terms if it is a contract.
    """

    symbols: list[str]  # of each entry
    currencies: list[str | None]
    places: list[str]  # where each entry first stands
    entries: np.ndarray  # of each holding
    dates: np.ndarray | None
    quantities: np.ndarray
    terms: list[dict[str, Any] | None]  # of each entry
    # Of each holding, if any is a contract: its price, market value and volatility, and its line.
    quotes: np.ndarray | None
    line_numbers: np.ndarray | None
    excluded: Sequence[str] = ()

    def __iter__(self) -> Iterator[Holding]:
        dates = [None] * len(self.entries) if self.dates is None else self.dates.tolist()
        for date, entry, quantity in zip(
            dates, self.entries, self.quantities.tolist(), strict=True
        ):
            symbol, currency = self.symbols[entry], self.currencies[entry]
            yield Holding(date, symbol, quantity, currency, self.places[entry])


def read_holdings(
    home: Path,
    name: str,
    options: ReadingOptions,
    *,
    loaded: Container[str] | None = None,
    stated: StatedTerms = lambda symbol: {},
    exclude: Sequence[str] = (),
) -> HoldingColumns:
    """The holdings in the file `name` under `home`, in the order of their first lots.

    Given the `loaded` symbols, none of them is taken for cash or a total, and CASH is cash unless
    it is one of them. `stated` gives the terms that the settings have for a symbol, and `exclude`
    has the patterns of those to leave out. Raises TailhouseError with the file, line and cause.
    """
    with open_table(home, name, options, _headings(options)) as whole:
        symbol = whole.column("symbol")
        is_excluded = whole.where(symbol, lambda text: matches(clean_symbol(text), exclude))
        excluded = distinct(whole.only(is_excluded).columns[symbol])[0] if is_excluded.any() else []
        # Those with a quantity stay for now, since a total may include them.
        whole = whole.only(~is_excluded | are_numbers(whole.columns[whole.column("quantity")]))
        lines = sort_lines(whole, loaded, lambda text: stated(text).get("type") == "cash")
        is_kept = lines.is_kept & ~whole.where(symbol, set(excluded).__contains__)
        if not is_kept.any():
            raise NoTableError("there is no holding below the header.")
        amounts = {row: cash.amount for row, cash in lines.cash.items()}
        table = whole.with_cells(whole.column("quantity"), amounts)
        table = table.with_cells(whole.column("symbol"), dict.fromkeys(lines.cash, CASH))
        table = table.only(is_kept)
        kept_rows = np.cumsum(is_kept) - 1
        cash = {int(kept_rows[row]): line for row, line in lines.cash.items() if is_kept[row]}
        is_cash = np.isin(np.arange(len(table)), list(cash))
        table.require_whole_rows(may_be_short=is_cash)
        table, days = _dated(table)
        quantities = _signed(table, _quantities(table, is_cash), days)
        contracts = read_contracts(table, is_cash, stated)
        _require_one_list(table)
        # Either side of these may be worth anything.
        may_be_negative = is_cash | contracts.of_types("future", "forward")
        _require_signs_of_values(table, quantities, may_be_negative)
        found = _sum_lots(table, days, quantities, _currencies(table, cash), contracts)
        return dataclasses.replace(found, excluded=sorted(map(clean_symbol, excluded)))


def _headings(options: ReadingOptions) -> Headings:
    return Headings(
        {
            "symbol": Heading(vocabulary.symbol_rank, True, options.symbol_column, "symbol_column"),
            "quantity": Heading(vocabulary.quantity_rank, True),
            "date": Heading(vocabulary.date_rank, False, options.date_column, "date_column"),
            "currency": Heading(currency_rank),
            "side": Heading(vocabulary.side_rank),
            "price": Heading(vocabulary.price_rank),
            "market value": Heading(vocabulary.value_rank),
            **{role: Heading(rank) for role, rank in TERM_RANKS.items()},
        }
    )


def _dated(table: CellTable) -> tuple[CellTable, np.ndarray | None]:
    """The table with each row's date filled in, and those dates; None for a snapshot."""
    column = table.find("date")
    if column is None or not (is_written := table.where(column, bool)).any():
        _require_snapshot(table)
        return table, None
    if not is_written.all() and is_written[0]:
        texts, places = distinct(table.columns[column])
        count = len(texts) - 1
        # Merged cells and pivot tables write a date once, on the first of its rows.
        if count in (1, is_written.sum()):
            source = np.maximum.accumulate(np.where(is_written, np.arange(len(table)), 0))
            blanks = np.flatnonzero(~is_written).tolist()
            table = table.with_cells(column, {row: texts[places[source[row]]] for row in blanks})
    return table, table.days(column)


def _require_snapshot(table: CellTable) -> None:
    """Dates under an unknown name may be the book's, and its dates must not be summed as lots."""
    symbols, owners = distinct(table.columns[table.column("symbol")])
    for column, name in enumerate(table.header):
        is_named_date = bool(re.search("(?i)date|datum|fecha|month|period", name))
        if vocabulary.dates_a_lot(name) or len(symbols) == len(table):
            continue
        is_date = table.are_dates(column) if is_named_date else table.where(column, stamp_of)
        places = distinct(table.columns[column])[1]
        firsts: dict[int, int] = {}
        for row in np.flatnonzero(is_date).tolist():
            if firsts.setdefault(owners[row], places[row]) != places[row]:
                raise table.refusal(
                    row,
                    [
                        f"{quoted(symbols[owners[row]])} has several dates under {quoted(name)}. "
                        "If they are the dates of its lots, rename that column `acquired`. If each "
                        "date lists the whole book, name the column with ",
                        Option("date_column"),
                        ".",
                    ],
                )


def _quantities(table: CellTable, is_cash: np.ndarray) -> np.ndarray:
    column = table.column("quantity")
    title = quoted(table.header[column])
    if column == table.column("symbol"):
        raise NoTableError(f"{title} cannot be both the symbol and the quantity.")
    is_money = table.matches(column, r"\p{Sc}|\pL\pL") & ~is_cash
    quantities = table.numbers(column, table.decimal_mark([column], table.find("date")))
    if is_money.any():
        row = int(np.argmax(is_money))
        text = quoted(table.row(row)[column])
        raise table.refusal(row, f"{text} under {title} is money, not a number of shares.")
    return quantities


def _signed(table: CellTable, quantities: np.ndarray, days: np.ndarray | None) -> np.ndarray:
    """A short holding is negative, whether its sign or its side says so."""
    column = _side_column(table)
    if column is None:
        return quantities
    texts, places = distinct(table.columns[column])
    signs = np.array([vocabulary.sign_of(text) or 0 for text in texts])[places]
    is_trade = table.where(column, vocabulary.is_trade) & (signs < 0)
    is_cash = table.where(table.column("symbol"), CASH.__eq__)
    is_unknown = (signs == 0) & table.where(column, str.isalpha) & (quantities > 0) & ~is_cash
    has_dates = days is not None and days.min() < days.max()
    faults = {
        "is neither long nor short.": is_unknown,
        "contradicts the negative quantity.": (signs > 0) & (quantities < 0) & ~is_cash,
        "marks a trade, but each date must list the whole book as held. If the holding is short, "
        "write `short`.": is_trade & has_dates & (quantities > 0),
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            row = int(np.argmax(is_bad))
            title = quoted(table.header[column])
            raise table.refusal(row, f"{quoted(texts[places[row]])} under {title} {fault}")
    return np.where(signs < 0, -np.abs(quantities), quantities)


def _require_one_list(table: CellTable) -> None:
    """Shorts in a column of their own would be left out, and sums over accounts counted twice."""
    for column, name in enumerate(table.header):
        if vocabulary.is_short_quantity(name):
            is_bad = table.matches(column, "[1-9]")
            cause = "is a short holding. Give longs and shorts in one column, with a minus sign."
        elif not are_numbers(table.columns[column][:20]).any():
            is_sum = table.where(column, vocabulary.is_all_accounts)
            is_bad = is_sum & ~is_sum.all()
            cause = "seems to sum the other accounts. Keep either those lines or the accounts' own."
        else:
            continue
        if is_bad.any():
            row = int(np.argmax(is_bad))
            text = quoted(table.row(row)[column])
            raise table.refusal(row, f"{text} under {quoted(name)} {cause}")


def _require_signs_of_values(
    table: CellTable, quantities: np.ndarray, is_exempt: np.ndarray
) -> None:
    """Some files show that a holding is short only by its value."""
    for column, name in enumerate(table.header):
        if not vocabulary.is_market_value(name):
            continue
        is_negative = table.matches(column, r"^\D*[-\x{2212}(].*[1-9]|[1-9].*-$")
        if (is_short := is_negative & (quantities > 0) & ~is_exempt).any():
            row = int(np.argmax(is_short))
            raise table.refusal(
                row,
                f"the quantity is positive, but {quoted(table.row(row)[column])} under "
                f"{quoted(name)} is negative. Give a short holding a minus sign, or add a column "
                "`side`.",
            )


def _side_column(table: CellTable) -> int | None:
    column = table.find("side")
    if column is not None and table.where(column, vocabulary.sign_of).any():
        return column
    is_cash = table.where(table.column("symbol"), CASH.__eq__)
    for column, name in enumerate(table.header):
        if vocabulary.possible_side_rank(name) is not None:
            # A lone S under Type may as well mean stock.
            is_side = table.where(column, lambda text: len(text) > 2 and vocabulary.sign_of(text))
            if is_side.any() and (is_side | is_cash | ~table.where(column, bool)).all():
                return column
    return None


@dataclass(frozen=True)
class _Labels:
    """A text for each row, held as the distinct texts and each row's place among them."""

    texts: list[str | None]
    places: np.ndarray

    def merged(self) -> "_Labels":
        """With the texts that have become equal in one place."""
        firsts = {text: place for place, text in reversed(list(enumerate(self.texts)))}
        places = np.array([firsts[text] for text in self.texts])[self.places]
        return dataclasses.replace(self, places=places)

    def at(self, rows: np.ndarray) -> list:
        return np.array(self.texts, object)[self.places[rows]].tolist()


def _currencies(table: CellTable, cash: dict[int, CashLine]) -> _Labels:
    column = table.find("currency")
    texts, places = [""], np.zeros(len(table), np.intp)
    if column is not None:
        texts, places = distinct(table.columns[column])
    named = {row: line.currency for row, line in cash.items() if line.currency}
    places = places.copy()
    places[list(named)] = len(texts) + np.arange(len(named))
    return _Labels([*map(currency_code, texts), *named.values()], places).merged()


def _sum_lots(
    table: CellTable,
    days: np.ndarray | None,
    quantities: np.ndarray,
    currencies: _Labels,
    contracts: Contracts,
) -> HoldingColumns:
    texts, places = distinct(table.columns[table.column("symbol")])
    table.require_sure_spelling(texts)
    symbols = _Labels([clean_symbol(text) for text in texts], places).merged()
    pairs = symbols.places.astype(np.int64) * len(currencies.texts) + currencies.places
    keys = pairs = pairs * len(contracts.terms) + contracts.indexes
    if days is not None:
        keys = keys * (int(np.ptp(days)) + 1) + (days - days.min())
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    if days is not None and len(firsts) < len(table):
        _require_one_time_a_day(table, firsts[groups])
    order = np.argsort(firsts)
    rows, sums = firsts[order], np.bincount(groups, quantities)[order]
    _, named, entries = np.unique(pairs, return_index=True, return_inverse=True)
    dates = None if days is None else days[rows].astype("datetime64[D]")
    quotes = None
    if (is_contract := contracts.is_contract).any():
        prices, values, volatilities = read_quotes(table, is_contract)
        quotes = np.full((3, firsts.size), np.nan)
        np.fmax.at(quotes[0], groups, prices)
        np.fmax.at(quotes[2], groups, volatilities)
        quotes[1] = np.bincount(groups, values)
    return HoldingColumns(
        symbols.at(named),
        currencies.at(named),
        table.source_lines(named),
        entries[rows],
        dates,
        sums,
        [contracts.terms[index] for index in contracts.indexes[named]],
        None if quotes is None else quotes[:, order],
        None if quotes is None else table.lines[rows],
    )


def _require_one_time_a_day(table: CellTable, first_lots: np.ndarray) -> None:
    """The book in the morning and again at the close is not two lots."""
    column = table.column("date")
    seconds = np.array([date.stamp.seconds for date in table.written_dates(column)])
    seconds = seconds[distinct(table.columns[column])[1]]
    if (differs := seconds != seconds[first_lots]).any():
        row = int(np.argmax(differs))
        symbol = quoted(table.row(row)[table.column("symbol")])
        raise table.refusal(row, f"{symbol} is listed at several times of one day. Keep the last.")
