"""Decides what each column is for: symbols, prices, or nothing."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from ..settings.inputs import ReadingOptions
from .bars import find_bars
from .figures import is_missing, is_number
from .refusals import NoTableError, RefusalError, listed, quoted
from .sheet import Row, cell, filled_width
from .stamps import time_of
from .table_start import TableStart, find_column
from .vocabulary import Field, Label, key, label_of, surely_names_symbols, symbol_rank

_PROFILED_CELLS = 50_000
_NAME_IT = "Name the column to load with --price-column."
DECLARE_RETURNS = "Declare them with --values returns or --values percent_returns."


@dataclass(frozen=True)
class Layout:
    start: TableStart
    # The columns to load, each with its symbol: empty where the file does not give one.
    value_columns: dict[int, str]
    symbol_column: int | None
    time_column: int | None
    figure_columns: list[int]
    is_named_price: bool  # whether the header vouches for the values
    titles: list[str] = field(repr=False)  # of every column, for messages

    @property
    def width(self) -> int:
        return max(len(self.start.rows[0]), len(self.titles))


def find_layout(start: TableStart, options: ReadingOptions) -> Layout:
    columns = _Columns(start)
    symbol_column = _symbol_column(columns, options)
    figures = [column for column in columns.figures if column != symbol_column]
    labels = _labels(columns, figures)
    if options.price_column:
        chosen = _stated_columns(columns, labels, options.price_column)
    elif not any(columns.has_figures(column) for column in figures) and not start.names:
        raise NoTableError("no column holds figures.")
    elif not start.names:
        chosen = _unnamed_column(columns, figures)
    elif options.holds_returns:
        chosen = _return_columns(columns, labels)
    else:
        chosen = _price_columns(columns, labels, is_long=symbol_column is not None)
    if symbol_column is not None and len(chosen) > 1:
        raise RefusalError(f"{columns.listed(list(chosen))} could each be the price. {_NAME_IT}")
    _require_one_column_each(columns, chosen)
    _require_one_table(start, chosen)
    fields = [labels.get(column, Label(None)).field for column in chosen]
    return Layout(
        start,
        chosen,
        symbol_column,
        columns.time_column,
        [column for column in figures if columns.has_figures(column)],
        all(each is not None and each >= Field.PRICE for each in fields),
        [columns.title(column) for column in range(columns.width)],
    )


class _Columns:
    """What the first rows show of each column."""

    def __init__(self, start: TableStart) -> None:
        self.start = start
        widths = map(filled_width, [start.names] if start.names else start.rows)
        self.width = max(*widths, start.date_column + 1)
        rows = start.rows[: 10 + _PROFILED_CELLS // self.width]
        dates = {start.date_column, *start.other_date_columns}
        self.cells = {
            column: [text for row in rows if not is_missing(text := cell(row, column))]
            for column in range(self.width)
            if column not in dates
        }

    def name(self, column: int) -> str:
        return cell(self.start.names, column)

    def title(self, column: int) -> str:
        return self.name(column) or f"column {column + 1}"

    def listed(self, columns: list[int]) -> str:
        return listed([self.title(column) for column in columns])

    def has_figures(self, column: int) -> bool:
        return any(map(is_number, self.cells[column]))

    @cached_property
    def time_column(self) -> int | None:
        for column, cells in self.cells.items():
            if cells and all(time_of(text) is not None for text in cells):
                return column
        return None

    @cached_property
    def figures(self) -> list[int]:
        """Those with numbers, and named ones whose numbers may be yet to come."""
        return [
            column
            for column, cells in self.cells.items()
            if self.has_figures(column) or (self.name(column) and not cells)
            if not self._counts_rows(column)
        ]

    @cached_property
    def texts(self) -> list[int]:
        return [
            column
            for column, cells in self.cells.items()
            if cells and not self.has_figures(column) and column != self.time_column
        ]

    def _counts_rows(self, column: int) -> bool:
        if self.name(column) and key(self.name(column)) not in ("", "id", "index", "no", "nr"):
            return False
        if self.start.names and not self.name(column) and column < self.start.date_column:
            return True
        cells = self.cells[column]
        counted = [[str(first + place) for place in range(len(cells))] for first in (0, 1)]
        return len(cells) > 1 and cells in counted

    def tells_rows_apart(self, column: int) -> bool:
        """Whether dates repeat, but no longer once this column is taken with them."""
        rows = self.start.rows
        moments = [self.start.date_column, *filter(None, [self.time_column])]
        dates = [tuple(cell(row, each) for each in moments) for row in rows]
        pairs = {(date, cell(row, column)) for date, row in zip(dates, rows, strict=True)}
        return len(set(dates)) < len(pairs) == len({tuple(row) for row in rows})


def _symbol_column(columns: _Columns, options: ReadingOptions) -> int | None:
    start = columns.start
    if options.symbol_column:
        return find_column(options.symbol_column, start.headers, columns.width)[0]
    ranks = {column: symbol_rank(columns.name(column)) for column in columns.cells}
    named = sorted((rank, column) for column, rank in ranks.items() if rank is not None)
    for _, column in named:
        cells, name = columns.cells[column], columns.name(column)
        repeats = 2 * len(set(cells)) <= len(cells)
        # A column of figures named Stock or Index holds prices, unless they are codes.
        is_code = all(text.isdecimal() for text in cells) and (
            repeats or columns.tells_rows_apart(column)
        )
        if column in columns.texts or not all(map(is_number, cells)):
            is_label = repeats and key(name) != "currency"
            if surely_names_symbols(name) or is_label or columns.tells_rows_apart(column):
                return column
        elif cells and is_code and len(columns.figures) > 1:
            return column
    telling = [column for column in columns.texts if columns.tells_rows_apart(column)]
    candidates = telling or ([] if start.names else columns.texts)
    if len(candidates) > 1:
        raise RefusalError(
            f"{columns.listed(candidates)} could each hold the symbols. Name one with "
            "--symbol-column."
        )
    return candidates[0] if candidates else None


def _labels(columns: _Columns, figures: list[int]) -> dict[int, Label]:
    """Each column's field and owner, which may stand in two rows of the header."""
    start = columns.start
    single = {column: label_of(columns.name(column)) for column in figures}
    for fields in sorted(start.headers, key=lambda row: row is not start.names):
        found = [label_of(name) for column in figures if (name := cell(fields, column))]
        if not found or any(label.owner for label in found):
            continue
        if 2 * sum(label.field is not None for label in found) <= len(found):
            continue
        kinds = [label_of(name).field for name in _spread(fields, figures)]
        for owners in reversed([row for row in start.headers if row is not fields]):
            names = _spread(owners, figures)
            pairs = list(zip(_spread(fields, figures), names, strict=True))
            is_needed = len(set(kinds) - {None}) < len(kinds) - kinds.count(None)
            is_offered = owners is start.names or surely_names_symbols(cell(owners, 0))
            if (is_needed or is_offered) and all(names) and len(set(pairs)) == len(pairs):
                return dict(zip(figures, map(Label, kinds, names), strict=True))
        if fields is start.names:
            break
    return single


def _spread(row: Row, columns: list[int]) -> list[str]:
    """A merged cell's text stands only in its first column."""
    filled, last = [], ""
    for column in range(columns[-1] + 1):
        last = cell(row, column) or (last if column > 1 else "")
        filled.append(last)
    return [filled[column] for column in columns]


def _stated_columns(
    columns: _Columns, labels: dict[int, Label], wanted: list[str]
) -> dict[int, str]:
    headers = [columns.start.names, *columns.start.headers]
    found = [column for name in wanted for column in find_column(name, headers, columns.width)]
    if columns.start.date_column in found:
        raise RefusalError("the column of dates cannot also be the column of prices.")
    chosen = {}
    for column in found:
        label = labels.get(column, Label(None))
        is_series = label.field is None or len(found) > 1
        chosen[column] = label.owner or (columns.title(column) if is_series else "")
    return chosen if columns.start.names or len(found) > 1 else {found[0]: ""}


def _unnamed_column(columns: _Columns, figures: list[int]) -> dict[int, str]:
    if len(figures) == 1:
        return {figures[0]: ""}
    bars = find_bars(columns.start.rows, figures)
    if bars and bars.close is not None and not bars.may_have_adjusted:
        return {bars.close: ""}
    raise RefusalError(
        f"there is no header, and {columns.listed(figures)} could each be the price. Give the "
        "number of the column to load with --price-column."
    )


def _return_columns(columns: _Columns, labels: dict[int, Label]) -> dict[int, str]:
    named = {column: each.owner for column, each in labels.items() if each.field == Field.RETURN}
    if named:
        return named
    return _price_columns(columns, labels, is_long=False)


def _price_columns(columns: _Columns, labels: dict[int, Label], *, is_long: bool) -> dict[int, str]:
    if not is_long:
        labels = _with_tickers(columns, labels)
    unknown = [column for column, label in labels.items() if label.field is None]
    prices = {column: each for column, each in labels.items() if each.field and each.field.is_price}
    if is_long and not any(columns.has_figures(column) for column in prices):
        unknown = [column for column in unknown if columns.has_figures(column)]
    has_quotes = any(label.field == Field.QUOTE for label in labels.values())
    rivals = [column for column in unknown if columns.has_figures(column)]
    if not prices:
        return _series_columns(columns, labels, unknown, has_quotes=has_quotes)
    if rivals and not is_long and not has_quotes and all(each.owner for each in prices.values()):
        # Gold Price beside Silver
        return {column: columns.name(column) for column in sorted([*prices, *unknown])}
    if rivals and all(label.field == Field.VALUE for label in prices.values()):
        shown = columns.listed(sorted([*prices, *rivals]))
        raise RefusalError(f"{shown} could each be the price. {_NAME_IT}")
    # An empty Adj Close must not hide a full Close, nor may Volume's owner hide the price's.
    filled = {column: each for column, each in prices.items() if columns.has_figures(column)}
    owners = {label.owner for label in filled.values()}
    usable = filled | {column: each for column, each in prices.items() if each.owner not in owners}
    if "" in owners:
        usable = _without_owners(columns, usable)
    best = {}
    for label in usable.values():
        best[label.owner] = max(best.get(label.owner, Field.VALUE), label.field or Field.VALUE)
    return {column: each.owner for column, each in usable.items() if each.field == best[each.owner]}


def _without_owners(columns: _Columns, prices: dict[int, Label]) -> dict[int, Label]:
    """Beside a plain Close, a name such as Split Adjusted Close qualifies it: it is no series."""
    plain = {column: label for column, label in prices.items() if not label.owner}
    best = max(label.field or Field.VALUE for label in plain.values())
    better = [column for column, label in prices.items() if (label.field or Field.VALUE) > best]
    if better:
        raise RefusalError(
            f"{columns.listed([*plain, *better])} could each be the price. {_NAME_IT}"
        )
    return plain


def _with_tickers(columns: _Columns, labels: dict[int, Label]) -> dict[int, Label]:
    """Among tickers, LOW, OPEN and NAV are tickers too."""
    unknown = [columns.name(column) for column, label in labels.items() if label.field is None]
    known = {key(columns.name(column)) for column, each in labels.items() if each.field is not None}
    if not unknown or {"close", "high"} & known or any(label.owner for label in labels.values()):
        return labels
    is_crowd = len(unknown) >= 4 * len(known)

    def is_ticker(column: int) -> bool:
        name, kind = columns.name(column), labels[column].field
        if is_crowd and len(name) <= 4 and name.isupper():
            return True
        has_price = any(each.field and each.field.is_price for each in labels.values())
        return kind == Field.QUOTE and key(name) in ("low", "open") and not has_price

    return {column: Label(None) if is_ticker(column) else each for column, each in labels.items()}


def _series_columns(
    columns: _Columns, labels: dict[int, Label], unknown: list[int], *, has_quotes: bool
) -> dict[int, str]:
    """No column is named as a price, so each unknown name is taken for a symbol."""
    fields = {label.field for label in labels.values()}
    if not labels:
        for column in columns.texts:
            if (kind := label_of(columns.name(column)).field) and kind.is_price:
                return {column: ""}  # reading it will name the first cell that is no number
        raise NoTableError("no column holds figures.")
    if not unknown and Field.RETURN in fields:
        raise RefusalError(f"it holds returns, not prices. {DECLARE_RETURNS}")
    if not unknown or has_quotes:
        raise RefusalError(f"none of {columns.listed(list(labels))} is a closing price. {_NAME_IT}")
    if unnamed := [column for column in unknown if not columns.name(column)]:
        raise RefusalError(f"{columns.title(unnamed[0])} has figures but no name. {_NAME_IT}")
    if len(unknown) <= 12 and find_bars(columns.start.rows, unknown):
        raise RefusalError(
            f"{columns.listed(unknown)} move like the open, high, low and close of one series. "
            f"{_NAME_IT}"
        )
    return {column: columns.name(column) for column in unknown}


def _require_one_column_each(columns: _Columns, chosen: dict[int, str]) -> None:
    symbol, count = Counter(chosen.values()).most_common(1)[0]
    if count > 1:
        rivals = [column for column in chosen if chosen[column] == symbol]
        numbers = ", ".join(f"{quoted(columns.title(each))} ({each + 1})" for each in rivals[:6])
        raise RefusalError(
            f"the columns {numbers} could each be the price of one series. Give the name or "
            "number of the column to load with --price-column."
        )


def _require_one_table(start: TableStart, chosen: dict[int, str]) -> None:
    for other in start.other_date_columns:
        if min(chosen) < other < max(chosen):
            raise RefusalError(
                f"column {other + 1} starts another table, with dates of its own. Load one at a "
                "time, with --date-column and --price-column."
            )
