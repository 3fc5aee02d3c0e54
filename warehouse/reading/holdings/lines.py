"""Tells the lines of a holdings file apart: holdings, cash, totals and notes.

A line is passed over only if it is plainly no holding. One in doubt is kept or refused, so that a
mistake ends in a message about that line, and never in a smaller book.
"""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import pyarrow as pa

from ...currency_codes import is_currency_code
from ..cells.numbers import (
    BadNumberError,
    are_numbers,
    is_missing,
    is_number,
    parse,
    parse_leniently,
)
from ..cells.written_dates import stamp_of
from ..refusals import RefusalError, listed, quoted
from ..sheet import Cells, distinct
from ..tables.cell_table import CellTable
from ..tables.table_start import is_comment
from ..vocabulary import key, words
from . import vocabulary
from .contract_words import is_currency_deal, type_rank
from .descriptions import bond_terms
from .figures import surest_column

CASH = "$CASH"
_LONGEST_RUN = 20_000  # rows that a total is checked against
_NO_SYMBOL = re.compile(r"[-\u2013\u2014]*|(?i:n/a|#n/a.*)")  # NA and NULL may be tickers
_CAPTION = re.compile(r"[^:]*[a-z]{2}:( |$)")  # as in "Number of positions: 12"
# A row with another separator than the table's, or cut off in or after its date.
_UNSPLIT_ROW = re.compile(r"[^\s#]+[;,|\t][-(]?\d.*|\d+[-/.]\d+[-/.]?")


@dataclass(frozen=True)
class CashLine:
    amount: str
    currency: str | None  # where the line names one outside the currency column
    converted_from: str | None = None  # its own currency, if the file has it only in another


@dataclass(frozen=True)
class HoldingLines:
    is_kept: np.ndarray
    cash: dict[int, CashLine]  # by row
    names: dict[int, str]  # of the rows that have no symbol


def sort_lines(
    table: CellTable, loaded: Container[str] | None, is_stated_cash: Callable[[str], bool]
) -> HoldingLines:
    sorter = _Sorter(table, loaded)
    for row in np.flatnonzero(~sorter.is_plain).tolist():
        sorter.judge(row)
    sorter.take_typed_cash(is_stated_cash)
    sorter.drop_itemized_lots()
    sorter.require_no_date_titles()
    if not sorter.cash:
        _require_no_stray_cash(table, sorter.is_kept)
    return HoldingLines(sorter.is_kept, sorter.cash, sorter.names)


class _Sorter:
    def __init__(self, table: CellTable, loaded: Container[str] | None) -> None:
        self.table, self.loaded = table, loaded
        self.symbol, self.quantity = table.column("symbol"), table.column("quantity")
        self.date = table.find("date")
        self.has_quantity = are_numbers(table.columns[self.quantity])
        # Nearly every row of a long file is plain, and is never looked at alone.
        self.is_plain = self.has_quantity & ~table.where(self.symbol, self._is_unusual)
        for column, cells in enumerate(table.columns):
            if column != self.symbol and not are_numbers(cells[:20]).any():
                self.is_plain &= ~table.where(column, vocabulary.is_total)
        self.has_date = self.lacks_date = np.zeros(len(table), bool)
        if self.date is not None:
            self.has_date = table.are_dates(self.date)
            is_blank = ~table.where(self.date, bool)
            # Where plain holdings leave their date blank, a blank is no sign of a total.
            self.lacks_date = ~(self.has_date | (is_blank & (is_blank & self.is_plain).any()))
        self.is_deal = _are_deals(table)
        self.is_cash_like = self._are_cash_like()
        self.is_plain &= ~(self.lacks_date | self.is_cash_like)
        self.is_kept = self.is_plain.copy()
        self.cash: dict[int, CashLine] = {}
        self.names: dict[int, str] = {}
        self.description = surest_column(table, vocabulary.description_rank)

    def _is_unusual(self, symbol: str) -> bool:
        is_label = (
            vocabulary.mentions_total(symbol)
            or vocabulary.is_cash(symbol)
            or _CAPTION.match(symbol)
        )
        return bool(is_label) or bool(_NO_SYMBOL.fullmatch(symbol)) or is_currency_code(symbol)

    def _are_cash_like(self) -> np.ndarray:
        """Named like cash or a money fund, not loaded, and worth just its quantity."""
        table, is_named = self.table, np.zeros(len(self.table), bool)
        for column, cells in enumerate(table.columns):
            if key(table.header[column]) != "type" and not are_numbers(cells[:20]).any():
                is_named |= table.where(column, vocabulary.is_cash_like)
        is_named &= self.has_quantity & ~table.where(self.symbol, self._is_loaded) & ~self.is_deal
        for row in np.flatnonzero(is_named).tolist():
            cells = table.row(row)
            values, prices = (
                list(filter(is_number, each(cells))) for each in (self._values, self._prices)
            )
            is_at_par = bool(prices) and not self._has_share_price(cells)
            is_named[row] = is_at_par or any(
                _is_same_figure(each, cells[self.quantity]) for each in values
            )
        return is_named

    def _values(self, cells: Cells) -> list[str]:
        return [
            cells[at]
            for at in self.table.headings.by_role["market value"].columns(self.table.header)
        ]

    def judge(self, row: int) -> None:
        cells = self.table.row(row)
        symbol = cells[self.symbol]
        if _NO_SYMBOL.fullmatch(symbol) and not self._is_loaded(symbol):
            symbol = ""
        if self.table.is_header(cells) or self._is_total(row, cells, symbol):
            return
        cash = None if self.is_deal[row] else self._cash(row, cells, symbol)
        if not cash and self.is_cash_like[row]:
            cash = CashLine(cells[self.quantity], vocabulary.currency_in(symbol))
        if cash:
            self.cash[row], self.is_kept[row] = cash, True
        elif _CAPTION.match(symbol) and not (self.has_date[row] or self._is_loaded(symbol)):
            return
        elif self.has_quantity[row]:
            if not symbol:
                if is_missing(name := self._described(cells)) or not self._values(cells):
                    raise self.table.refusal(row, "the symbol is missing.")
                self.names[row] = name
            self.is_kept[row] = True
        elif not self._is_empty_summary(cells, symbol):
            self._require_note(row, cells, symbol)

    def _described(self, cells: Cells) -> str:
        return "" if self.description is None else cells[self.description]

    def _is_empty_summary(self, cells: Cells, symbol: str) -> bool:
        """Such as the line of an unused futures account, with no quantity and a value of zero."""
        values = list(filter(is_number, self._values(cells)))
        is_zero = bool(values) and not any(re.search("[1-9]", each) for each in values)
        return is_zero and is_missing(cells[self.quantity]) and not self._is_loaded(symbol)

    def _is_loaded(self, symbol: str) -> bool:
        return self.loaded is not None and symbol in self.loaded

    def _is_total(self, row: int, cells: Cells, symbol: str) -> bool:
        labels = [text for text in cells if text and not (is_number(text) or stamp_of(text))]
        if symbol and vocabulary.mentions_total(symbol) and not self._is_loaded(symbol):
            return self._is_total_by_symbol(row, cells, symbol)
        if any(map(vocabulary.is_total, labels)):
            if not symbol or self.lacks_date[row]:
                return True
            if not self.has_quantity[row]:
                return is_number(symbol)  # a figure that has slipped out of its column
            # The total of one symbol's lots, unless Total is the name that each lot bears.
            is_name = row > 0 and any(map(vocabulary.is_total, self.table.row(row - 1)))
            return not is_name and self._is_named_above(row, key(symbol)) and self._adds_up(row)
        if symbol:
            return False
        if any(map(vocabulary.mentions_total, labels)):
            return not self.has_quantity[row] or self._adds_up(row)
        # A total without a label has nothing but sums.
        is_bare = all(is_missing(text) or is_currency_code(text) for text in labels)
        if not is_bare or self.has_date[row] or self._has_share_price(cells):
            return False
        return self.has_quantity[row] and self._ends_a_list(row) and self._adds_up(row, fewest=2)

    def _ends_a_list(self, row: int) -> bool:
        return not self.is_plain[row + 1 : row + 2].any()

    def _is_total_by_symbol(self, row: int, cells: Cells, label: str) -> bool:
        """SUM, TOTAL and Total Energies may be holdings, so the label alone does not decide."""
        if self.lacks_date[row]:
            return True
        if re.fullmatch("[A-Z]{1,4}", label):
            return False
        subject = vocabulary.totalled(label)
        if not self.has_quantity[row]:
            return not (subject and self._has_share_price(cells))
        if subject:
            is_group = self._is_named_above(row, subject) or self._is_sparse(cells)
            return is_group and self._adds_up(row)
        if not self._ends_a_list(row):
            return self._is_sparse(cells) or self._adds_up(row, fewest=2)
        is_unknown = self.loaded is not None and not self._has_share_price(cells)
        return is_unknown or self._is_sparse(cells) or self._adds_up(row)

    def _is_named_above(self, row: int, subject: str) -> bool:
        """Whether the row above, or the title of its section, has this symbol or group."""
        earlier = np.flatnonzero(~self.is_kept[:row])[-1:].tolist() + [row - 1] * (row > 0)
        return any(subject in map(key, self.table.row(each)) for each in earlier)

    def _is_sparse(self, cells: Cells) -> bool:
        """Whether a cell is empty that every plain holding fills."""
        return any(is_full and not text for is_full, text in zip(self._full, cells, strict=True))

    @cached_property
    def _full(self) -> list[bool]:
        return [
            bool(self.table.where(column, bool)[self.is_plain].all())
            for column in range(len(self.table.columns))
        ]

    def _adds_up(self, row: int, fewest: int = 1) -> bool:
        """Whether its quantity is the net or gross sum of a run of holdings next to it."""
        above = np.arange(row - 1, max(row - _LONGEST_RUN, -1), -1)
        below = np.arange(row + 1, min(row + _LONGEST_RUN, len(self.table)))
        runs = [above[self.is_kept[above]], above[self.is_plain[above]]]
        if not self.is_kept[above[:1]].any():
            runs.append(below[self.is_plain[below]])
        return any(
            np.isclose(np.cumsum(terms)[fewest - 1 :], quantities[row], 1e-9, 1e-6).any()
            for quantities in self._readings
            for run in runs
            for terms in (quantities[run], np.abs(quantities[run]))
        )

    @cached_property
    def _readings(self) -> list[np.ndarray]:
        """The quantities under each decimal mark that fits, as that is decided without totals."""
        readings = []
        for mark in ("point", "comma"):
            quantities = np.zeros(len(self.table))
            written = self.table.columns[self.quantity].filter(self.has_quantity)
            try:
                quantities[self.has_quantity] = parse(written, mark)
            except BadNumberError:
                continue
            readings.append(quantities)
        return readings

    def _cash(self, row: int, cells: Cells, symbol: str) -> CashLine | None:
        quantity = cells[self.quantity]
        if symbol == CASH and self.has_quantity[row]:
            return CashLine(quantity, vocabulary.currency_in(quantity))
        label = self._cash_label(row, cells, symbol)
        figures = [column for column, text in enumerate(cells) if self._is_figure(column, text)]
        if label is None or not figures:
            return None
        currency = vocabulary.currency_named(label) or vocabulary.currency_in(f"{symbol} {label}")
        values = self.table.headings.by_role["market value"].columns(self.table.header)
        values = [column for column in values if column in figures]
        # Some brokers give cash a quantity of 0 or 1, and its amount as its value.
        if self.has_quantity[row] and not (values and re.fullmatch(r"[01]([.,]0+)?", quantity)):
            return CashLine(quantity, currency or vocabulary.currency_in(quantity))
        own = [at for at in figures if currency and vocabulary.currency_in(cells[at]) == currency]
        columns = own or values or figures
        if not is_missing(quantity) and not self.has_quantity[row]:
            return None
        if len({cells[column] for column in columns}) > 1 or cells[columns[0]].endswith("%"):
            shown = listed([cells[column] for column in columns])
            title = quoted(self.table.header[self.quantity])
            cause = f"the amount of this cash is in doubt: {shown}. Give it under {title}."
            raise self.table.refusal(row, cause)
        amount = cells[columns[0]]
        # An amount under "Value (EUR)" is in euros, whatever it was converted from.
        stated = vocabulary.currency_in(f"{amount} {self.table.header[columns[0]]}")
        if not currency and (column := self.table.find("currency")) is not None:
            currency = vocabulary.currency_in(cells[column])
        return CashLine(
            amount, stated or currency, currency if stated and stated != currency else None
        )

    def _is_figure(self, column: int, text: str) -> bool:
        return column not in (self.date, self.symbol) and is_number(text)

    def _cash_label(self, row: int, cells: Cells, symbol: str) -> str | None:
        if self._is_loaded(symbol) and self.has_quantity[row]:
            return None
        others = [text for column, text in enumerate(cells) if column != self.symbol]
        beside = next(filter(vocabulary.is_cash, others), None)
        if not self.has_quantity[row] and "heldinmoneymarket" in map(key, others):
            return ""
        if not symbol:
            if len(bond_terms(name := self._described(cells), "mdy")) == 2:
                return None  # a bill among the cash equivalents
            return name if vocabulary.currency_named(name) else beside
        if is_currency_code(symbol):  # USD and AMD are also tickers, and Cash a type of account
            if self._has_share_price(cells):
                return beside if beside and vocabulary.currency_in(beside) else None
            return beside or (symbol if any(map(is_number, self._prices(cells))) else None)
        if not vocabulary.is_cash(symbol):
            return None
        if symbol == "CASH" and self.has_quantity[row]:  # also a ticker
            is_sure = self.loaded is not None or beside or any(map(is_number, self._prices(cells)))
            return symbol if is_sure and not self._has_share_price(cells) else None
        return symbol

    def _prices(self, cells: Cells) -> list[str]:
        return [cells[at] for at in self.table.headings.by_role["price"].columns(self.table.header)]

    def _has_share_price(self, cells: Cells) -> bool:
        prices = filter(is_number, self._prices(cells))
        return any(not re.fullmatch(r"\D*1([.,]0+)?\D*", price) for price in prices)

    def _require_note(self, row: int, cells: Cells, symbol: str) -> None:
        """A line without a quantity must be a title, a comment or a footer."""
        table, quantity = self.table, cells[self.quantity]
        if table.headings.is_header(cells):
            cause = "another table starts here, with other columns. Keep one table in a file."
            raise table.refusal(row, cause)
        filled = [text for text in cells if text]
        if len(filled) == 1 and _UNSPLIT_ROW.fullmatch(filled[0]):
            raise table.refusal(row, f"{quoted(filled[0])} is not a whole row.")
        if not is_comment(cells) and self._may_be_holding(row, cells, symbol):
            title = quoted(table.header[self.quantity])
            fault = f"{quoted(quantity)} under {title} is not a number" if quantity else None
            name = quoted(symbol or self._described(cells) or next(filter(None, cells)))
            raise table.refusal(row, f"{fault or f'{name} has no quantity'}.")
        if len(filled) == 1 and vocabulary.is_section(filled[0]):
            self._require_signed_shorts(row, filled[0])
        is_dateline = self.date is None and any(map(_holds_a_date, filled))
        if is_dateline and self.is_plain[:row].any() and self.is_plain[row:].any():
            cause = "a date stands between the holdings. Give each line its date in a column."
            raise table.refusal(row, cause)

    def _may_be_holding(self, row: int, cells: Cells, symbol: str) -> bool:
        if self.has_date[row] and symbol:
            return True
        has_figures = any(
            self._is_figure(column, text) and self._figure_columns[column]
            for column, text in enumerate(cells)
        )
        if not symbol:
            return has_figures and any(
                text and not (is_missing(text) or is_number(text) or is_currency_code(text))
                for column, text in enumerate(cells)
                if column != self.date
            )
        if has_figures or symbol == CASH or symbol in self._symbols or self._is_loaded(symbol):
            return True
        if vocabulary.is_section(symbol) or vocabulary.is_cash(symbol) or stamp_of(symbol):
            return False
        if self.date is not None and cells[self.date]:
            return False  # a sentence that its commas have split
        quantity = cells[self.quantity]
        if re.match(r"[-(]?\d", quantity) and len(quantity.split()) <= 2 and not stamp_of(quantity):
            return True
        is_name = self._has_names and len(symbol.split()) <= 3 and not re.search(r"[:\d]", symbol)
        return vocabulary.is_ticker(symbol) or is_name

    @cached_property
    def _figure_columns(self) -> list[bool]:
        return [bool(are_numbers(cells)[self.is_plain].any()) for cells in self.table.columns]

    @cached_property
    def _symbols(self) -> set[str]:
        return set(distinct(self.table.columns[self.symbol].filter(self.is_plain))[0])

    @cached_property
    def _has_names(self) -> bool:
        """Whether most holdings go by a name or in lower case, so that any word may be one."""
        return 2 * sum(map(vocabulary.is_ticker, self._symbols)) < len(self._symbols)

    def _require_signed_shorts(self, row: int, title: str) -> None:
        if {"short", "shorts"}.isdisjoint(words(title)) or self.table.find("side") is not None:
            return
        if self.is_plain[row + 1 : row + 2].any() and all(
            quantities[row + 1] > 0 for quantities in self._readings
        ):
            raise self.table.refusal(
                row + 1,
                f"the quantity is positive, under the title {quoted(title)}. Give a short holding "
                "a minus sign, or add a column `side`.",
            )

    def take_typed_cash(self, is_stated_cash: Callable[[str], bool]) -> None:
        """Under `Type`, some brokers write Cash beside every share in a cash account."""
        table = self.table
        is_cash = table.where(self.symbol, is_stated_cash)
        if "type" in table.header:
            column = table.header.index("type")
            is_typed = table.where(column, "cash".__eq__) & ~table.where(
                self.symbol, self._is_loaded
            )
            is_cash |= is_typed & ~table.where(column, lambda text: key(text) == "margin").any()
        for row in np.flatnonzero(is_cash & self.is_kept & self.has_quantity).tolist():
            if row not in self.cash and not self._has_share_price(cells := table.row(row)):
                self.cash[row] = CashLine(
                    cells[self.quantity], vocabulary.currency_in(cells[self.symbol])
                )

    def require_no_date_titles(self) -> None:
        """The holdings below a date that is passed over would join those of an earlier date."""
        is_undated = self.is_kept & ~self.has_date
        is_title = (self.has_date & ~self.is_kept)[:-1] & is_undated[1:]
        if is_title.any():
            cause = "the date stands above its holdings. Write it on their own lines."
            raise self.table.refusal(int(np.argmax(is_title)), cause)

    def drop_itemized_lots(self) -> None:
        """Interactive Brokers lists a holding as a Summary line, and again Lot by Lot."""
        table = self.table
        for column, name in enumerate(table.header):
            is_level = key(name) in ("datadiscriminator", "levelofdetail")
            if is_level and table.where(column, lambda text: key(text) == "summary").any():
                self.is_kept &= ~table.where(column, lambda text: key(text) == "lot")


def _are_deals(table: CellTable) -> np.ndarray:
    """A currency deal may stand under its currency's code, as cash does."""
    found = np.zeros(len(table), bool)
    for column, name in enumerate(table.header):
        if type_rank(name) is not None:
            found |= table.where(column, is_currency_deal)
    return found


def _is_same_figure(first: str, second: str) -> bool:
    """Whichever decimal mark both have."""
    readings = (parse_leniently(pa.array([first, second]), mark) for mark in ("point", "comma"))
    return any(np.isclose(*each, rtol=1e-3) for each in readings)


def _holds_a_date(text: str) -> bool:
    parts = text.split()
    return any(stamp_of(" ".join(parts[-count:]).strip(":()")) for count in (1, 2, 3))


def _require_no_stray_cash(table: CellTable, is_kept: np.ndarray) -> None:
    """In a table without a line of cash, a title or total may be the only word of it."""
    titles = zip(table.sheet.head[: table.header_row], table.sheet.lines, strict=False)
    skipped = ((table.row(row), int(table.lines[row])) for row in np.flatnonzero(~is_kept).tolist())
    for cells, line in chain(titles, skipped):
        label, *others = [text for text in cells if text] or [""]
        has_amount = any(is_number(text) and re.search("[1-9]", text) for text in others)
        if has_amount and vocabulary.is_cash(vocabulary.totalled(label)):
            cause = f"cash stands outside the holdings. List it among them, as the symbol {CASH}."
            raise RefusalError(cause, line)
