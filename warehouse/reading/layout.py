"""Decides what each column is for: symbols, prices, or nothing."""

from dataclasses import dataclass, field

from ..settings.inputs import ReadingOptions
from .columns import Columns
from .figures import is_number
from .refusals import RefusalError, quoted
from .table_start import TableStart, find_column
from .value_columns import choose_columns, column_labels
from .vocabulary import Field, Label, key, label_of, surely_names_symbols, symbol_rank

# Many symbols share the USD or EQ that such a column holds in a one-series file.
_SHARED_LABELS = ("currency", "series")
_FIELD_COLUMNS = ("field", "variable", "measure", "metric", "attribute", "item", "type")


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
    columns = Columns(start)
    symbol_column = _symbol_column(columns, options)
    figures = [column for column in columns.figures if column != symbol_column]
    labels = column_labels(columns, figures)
    chosen = choose_columns(columns, labels, options, is_long=symbol_column is not None)
    _require_one_table(start, chosen)
    _require_whole_dates(columns)
    if not (options.values or options.price_column):
        _require_no_other_fields(columns, symbol_column)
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


def _symbol_column(columns: Columns, options: ReadingOptions) -> int | None:
    start = columns.start
    if options.symbol_column:
        return find_column(options.symbol_column, start.headers, columns.width)[0]
    ranks = {column: symbol_rank(columns.name(column)) for column in columns.cells}
    named = sorted((rank, column) for column, rank in ranks.items() if rank is not None)
    for _, column in named:
        cells, name = columns.cells[column], columns.name(column)
        repeats = 2 * len(set(cells)) <= max(len(cells), 2)
        # A column of figures named Stock or Index holds prices, unless they are codes.
        is_code = all(text.isdecimal() for text in cells) and (
            repeats or columns.tells_rows_apart(column)
        )
        if column in columns.texts or not all(map(is_number, cells)):
            is_label = repeats and key(name) not in _SHARED_LABELS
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


def _require_one_table(start: TableStart, chosen: dict[int, str]) -> None:
    for other in start.other_date_columns:
        if min(chosen) < other < max(chosen):
            raise RefusalError(
                f"column {other + 1} starts another table, with dates of its own. Load one at a "
                "time, with --date-column and --price-column."
            )


def _require_whole_dates(columns: Columns) -> None:
    names = {key(name) for name in columns.start.names}
    if key(columns.name(columns.start.date_column)) == "year" and names & {"month", "quarter"}:
        raise RefusalError("its dates are split over several columns. Join them into one.")


def _require_no_other_fields(columns: Columns, symbol_column: int | None) -> None:
    """In a table of date, symbol, field and value, the values need not be prices."""
    for column in columns.texts:
        if key(columns.name(column)) not in _FIELD_COLUMNS:
            continue
        for text in dict.fromkeys(columns.cells[column]):
            is_ticker = column == symbol_column and text.isupper()
            if label_of(text).field in (Field.VOLUME, Field.RETURN, Field.QUOTE) and not is_ticker:
                raise RefusalError(
                    f"column {quoted(columns.name(column))} marks some rows as {quoted(text)}. "
                    "Keep only the rows of closing prices."
                )
