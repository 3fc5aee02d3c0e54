"""Tables that stand one below another, each under a header of its own."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from ..cells.numbers import is_number
from ..cells.written_dates import stamp_of
from ..formats.table_choice import other_tables, pick_table
from ..sheet import HEAD_ROWS, Block, Cells, NumberedRow, Sheet, block_of, filled_width
from ..vocabulary import date_rank, fold, is_summary
from .table_start import is_comment

_BLOCK_CELLS = 500_000
_NUMERIC_DATE = re.compile(r"\d{4,}(\.\d\d?(e0)?)?")
_PAGE_MARK = re.compile(r"\b(page|seite|pagina)\W*\d")
_FEWEST_ROWS = 2


class StackedTable(NamedTuple):
    first_line: int  # of its title, or else its header
    title: str


def find_stacked(
    rows: Iterable[NumberedRow], *, splits_at_repeats: bool = False
) -> list[StackedTable]:
    """The first, and each later one whose heading is more than a repeat of the first one's."""
    tables: list[StackedTable] = []
    heading: list[NumberedRow] = []  # the rows since the last one of data
    repeats: set[tuple[str, ...]] = set()
    count = 0
    for line, row in rows:
        if not _is_data(row):
            is_missing_price = _is_dated(row) and (not heading or any(heading[-1][1]))
            if not is_missing_price and (any(row) or not heading or any(heading[-1][1])):
                heading = [*heading[-HEAD_ROWS:], (line, row)]
            continue
        if heading and (header := _header_place(heading, row, is_first=not tables)) is not None:
            is_new = any(_folded(row) not in repeats for _, row in heading if _is_heading(row))
            if count < _FEWEST_ROWS and len(tables) <= 1:  # what came before was a remark
                tables, count = [_table(heading, header)._replace(first_line=0)], 0
                repeats = {_folded(row) for _, row in heading}
            elif tables and (is_new or splits_at_repeats):
                tables.append(_table(heading, header))
        heading, count = [], count + 1
    return tables or [StackedTable(0, "")]


def stacked_sheet(sheet: Sheet, wanted: str | None) -> Sheet | None:
    """The wanted table alone, or else the first. None if the sheet has one table."""
    tables = find_stacked(sheet.rows()) if sheet.rows else [StackedTable(0, "")]
    if wanted and sheet.rows and len(tables) == 1:
        tables = find_stacked(sheet.rows(), splits_at_repeats=True)
    titles = [table.title for table in tables]
    index = pick_table(titles, wanted) if wanted else 0
    if len(tables) == 1:
        return None
    end = tables[index + 1].first_line if index + 1 < len(tables) else None
    head = list(islice(_rows_between(sheet, tables[index].first_line, end), HEAD_ROWS))
    lines = [line for line, _ in head]
    return dataclasses.replace(
        sheet,
        head=[row for _, row in head],
        lines=lines,
        blocks=partial(_blocks, sheet, lines, end),
        rows=None,
        facts=sheet.facts | other_tables(titles, index, is_picked=bool(wanted)),
    )


def _is_data(row: Cells) -> bool:
    """A date in any style near the start, and a figure beside it."""
    start = [text for text in row[:8] if text]
    for index, text in enumerate(start[:4]):
        if (index == 0 and _NUMERIC_DATE.fullmatch(text)) or stamp_of(text):
            return any(map(is_number, start[index + 1 :])) or any(map(is_number, row[8:]))
    return False


def _is_dated(row: Cells) -> bool:
    """A cell near the start holds a date and nothing else."""
    return any(_NUMERIC_DATE.fullmatch(text) for text in row[:1]) or any(map(stamp_of, row[:4]))


def _is_heading(row: Cells) -> bool:
    is_page_mark = _PAGE_MARK.search(fold(" ".join(row[:20])))
    return any(row) and not (is_comment(row) or _is_total(row) or is_page_mark)


def _is_total(row: Cells) -> bool:
    return any(map(is_number, row)) and any(map(is_summary, row[:3]))


def _header_place(heading: list[NumberedRow], data: Cells, *, is_first: bool) -> int | None:
    """A header names the dates, or leaves their column without a name after a break."""
    for index, (_, row) in reversed(list(enumerate(heading))):
        if filled_width(row) < 2 or _is_total(row) or any(map(stamp_of, row[:4])):
            continue
        if sum(map(bool, row)) > 1 and any(date_rank(name) is not None for name in row[:4]):
            return index
    for index, (_, row) in enumerate(heading):
        if any(row) and not row[0] and (index or is_first) and _holds_only_names(row):
            return index
    last = heading[-1][1]  # between spaces, a missing name leaves no empty cell
    is_short = 2 <= filled_width(last) == filled_width(data) - 1 and _holds_only_names(last)
    return len(heading) - 1 if is_short and (len(heading) > 1 or is_first) else None


def _holds_only_names(row: Cells) -> bool:
    return not (any(map(is_number, row)) or _is_dated(row))


def _table(heading: list[NumberedRow], header: int) -> StackedTable:
    """Its title is the nearest line of text above its header."""
    above = [(line, row) for line, row in heading[:header] if any(row) and not _is_total(row)]
    # Further lines may be rows of the header. Those before a blank line are the footer above.
    start = header
    while start and any(heading[start - 1][1]) and not _is_total(heading[start - 1][1]):
        start -= 1
    title = " ".join(filter(None, above[-1][1])) if above else ""
    return StackedTable(heading[start][0], title)


def _folded(row: Cells) -> tuple[str, ...]:
    return tuple(fold(text).lstrip("\ufeff") for text in row[: filled_width(row)])


def _rows_between(sheet: Sheet, start: int, end: int | None) -> Iterator[NumberedRow]:
    assert sheet.rows
    rows = dropwhile(lambda numbered: numbered[0] < start, sheet.rows())
    return takewhile(lambda numbered: end is None or numbered[0] < end, rows)


def _blocks(
    sheet: Sheet, head_lines: list[int], end: int | None, first_row: int, width: int
) -> Iterator[Block]:
    rows = _rows_between(sheet, head_lines[first_row], end)
    while some := list(islice(rows, _BLOCK_CELLS // width)):
        yield block_of([row for _, row in some], [line for line, _ in some], width)
