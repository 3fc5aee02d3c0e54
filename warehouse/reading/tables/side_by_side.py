"""Tables that stand side by side, each with dates of its own, as spreadsheet add-ins write them."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ...currency_codes import CURRENCY_WORDS
from ..cells.numbers import is_missing, is_number
from ..cells.written_dates import stamp_of
from ..sheet import Block, Cells, Sheet, cell
from ..vocabulary import date_rank, fold, label_of

_SEARCHED_CELLS = 50_000


def split_tables(sheet: Sheet) -> dict[str, Sheet]:
    """Each table under its title. Empty unless there are several, and their titles differ."""
    width = max(map(len, sheet.head), default=0)
    searched = sheet.head[: 20 + _SEARCHED_CELLS // max(width, 1)]
    dated = [[at for at in range(width) if _starts_table(row, at)] for row in searched]
    first_row = next((index for index, columns in enumerate(dated) if len(columns) > 1), None)
    if first_row is None:
        return {}
    starts = sorted({column for columns in dated[first_row:] for column in columns})
    if any(any(row[: starts[0]]) for row in sheet.head):
        return {}
    spans = list(pairwise([*starts, width]))
    titles = _titles(sheet.head[:first_row], spans)
    blocks = cache(lambda first: list(sheet.blocks(first, width)))  # split once for all tables
    return {
        title: dataclasses.replace(
            sheet,
            title=title,
            head=[[cell(row, column) for column in range(*span)] for row in sheet.head],
            blocks=partial(_blocks, blocks, *span),
        )
        for title, span in zip(titles, spans, strict=False)
    }


def _starts_table(row: Cells, column: int) -> bool:
    if stamp_of(cell(row, column)) is None:
        return False
    beside = cell(row, column + 1)
    return is_number(beside) or (bool(beside) and is_missing(beside))


def _titles(above: list[Cells], spans: list[tuple[int, int]]) -> list[str]:
    """From the nearest row that has one name over each table."""
    for row in reversed(above):
        names = [list(filter(_may_be_title, row[start:end])) for start, end in spans]
        if all(len(each) == 1 for each in names):
            titles = [each[0] for each in names]
            if len(set(titles)) == len(titles):
                return titles
    return []


def _may_be_title(text: str) -> bool:
    if not text or stamp_of(text) or fold(text) in CURRENCY_WORDS:
        return False
    label = label_of(text)
    return date_rank(text) is None and (label.field is None or bool(label.owner))


def _blocks(
    whole: Callable[[int], list[Block]], start: int, end: int, first_row: int, _: int
) -> Iterator[Block]:
    for block in whole(first_row):
        counts = block.cell_counts
        if counts is not None:
            is_last = end == len(block.columns)  # any extra cell counts against the last table
            counts = (counts if is_last else np.minimum(counts, end)) - start
        yield Block(block.columns[start:end], block.lines, counts)
