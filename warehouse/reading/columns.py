"""What the first rows show of each column."""

from functools import cached_property

from .figures import is_missing, is_number
from .refusals import listed
from .sheet import cell, filled_width
from .stamps import time_of
from .table_start import TableStart
from .vocabulary import key

_PROFILED_CELLS = 50_000


class Columns:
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
        moments = [each for each in (self.start.date_column, self.time_column) if each is not None]
        dates = [tuple(cell(row, each) for each in moments) for row in rows]
        pairs = {(date, cell(row, column)) for date, row in zip(dates, rows, strict=True)}
        return len(set(dates)) < len(pairs) == len({tuple(row) for row in rows})
