"""A ticker may pass to another security. A column such as ISIN or PERMNO shows where it does."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..tables.column_profiles import ColumnProfiles
from ..vocabulary import fold, identifier_rank, key, label_of, symbol_rank

_ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")
_CODE_NAME = re.compile(fold("(code|cd|id|no|nr|nummer|number|代码|代碼|代號|代号|コード|코드)$"))


class IdentifierChange(NamedTuple):
    """The first row of a symbol under another identifier."""

    row: int
    before: str
    after: str
    symbols: int  # how many have such a change


def find_identifier_column(columns: ColumnProfiles, symbol_column: int | None) -> int | None:
    """The surest one, unless that holds the symbols. A CUSIP changes while its PERMNO lasts."""
    ranks = {
        column: rank
        for column, cells in columns.cells.items()
        if cells and (rank := _rank(columns.name(column), cells)) is not None
        if not columns.is_row_key(column)
    }
    found = min(ranks, key=ranks.__getitem__, default=None)
    if found is None and symbol_column is None:
        return next(iter(code_columns(columns)), None)
    return None if found == symbol_column else found


def _rank(name: str, cells: list[str]) -> int | None:
    rank = identifier_rank(name)
    return identifier_rank("isin") if rank is None and all(map(_ISIN.fullmatch, cells)) else rank


def code_columns(columns: ColumnProfiles) -> list[int]:
    """Those of numeric codes, such as 000991, under a name that is not known."""
    return [column for column in columns.figures if _holds_codes(columns, column)]


def _holds_codes(columns: ColumnProfiles, column: int) -> bool:
    # A spreadsheet's apostrophe keeps a leading zero.
    written, name = columns.cells[column], columns.name(column)
    if not (name and written) or not all(text.lstrip("'").isdecimal() for text in written):
        return False
    cells = [text.lstrip("'") for text in written]
    if label_of(name).field is not None or symbol_rank(name) is not None:
        return False
    if any(len(text) > 3 and text.startswith("0") for text in cells):
        return len(set(map(len, cells))) == 1
    count = len(set(cells))
    if not (name.isupper() and len(name) <= 4) and _CODE_NAME.search(key(name)):  # GRID is a ticker
        return count == 1 or 2 * count <= len(cells)
    # A whole-number price that seldom moves goes to and fro. A code holds for one stretch.
    stretches = 1 + sum(one != other for one, other in pairwise(cells))
    is_steady = stretches == count and 5 * count <= len(cells)
    is_in_front = column < columns.start.date_column and min(map(len, cells)) >= 3
    is_odd = count == 1 and len(cells[0].rstrip("0")) >= 4  # unlike a unit's price of 1000
    return (is_steady and (is_in_front or is_odd)) or (
        is_in_front and 2 * count <= len(cells) and columns.tells_rows_apart(column)
    )


def first_change(
    codes: np.ndarray, days: np.ndarray, marks: np.ndarray, names: list[str]
) -> IdentifierChange | None:
    """Each row has its symbol's place in `codes`, and its identifier's in `marks`, or -1."""
    rows = np.flatnonzero(marks >= 0)
    one_of_each = np.zeros(codes.max() + 1, marks.dtype)
    one_of_each[codes[rows]] = marks[rows]
    changing = np.unique(codes[rows][one_of_each[codes[rows]] != marks[rows]])
    if not len(changing):
        return None
    own = rows[codes[rows] == changing[0]]
    own = own[np.argsort(days[own], kind="stable")]
    row = int(own[np.argmax(marks[own] != marks[own[0]])])
    return IdentifierChange(row, names[marks[own[0]]], names[marks[row]], len(changing))
