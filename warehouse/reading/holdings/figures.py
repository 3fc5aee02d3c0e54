"""The columns that a holdings file need not have, such as prices and values."""

from collections.abc import Callable, Sequence

import numpy as np

from ..cells.numbers import parse_leniently
from ..headings import Heading
from ..refusals import RefusalError
from ..sheet import distinct
from ..tables.cell_table import CellTable

Rank = Callable[[str], int | None]


def surest_column(table: CellTable, rank: Rank) -> int | None:
    return next(iter(Heading(rank).columns(table.header)), None)


def figures_under(table: CellTable, rank: Rank, is_needed: np.ndarray | None = None) -> np.ndarray:
    """NaN for what cannot be read with certainty. Only in the rows that need it is that refused."""
    if (column := surest_column(table, rank)) is None:
        return np.full(len(table), np.nan)
    is_strict = is_needed is not None and is_needed.any()
    try:
        mark = table.decimal_mark([column], table.find("date"))
    except RefusalError:
        if is_strict:
            raise
        return np.full(len(table), np.nan)
    figures = parse_leniently(table.columns[column], mark)
    if is_needed is not None and is_strict:
        figures[is_needed] = table.only(is_needed).numbers(
            column, mark, may_be_missing=True, percent=1.0
        )
    return figures


def alike_rows(table: CellTable, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of rows that agree in these columns, and the set of each row."""
    sets = np.zeros(len(table), np.int64)
    for count, column in enumerate(columns):
        texts, indexes = distinct(table.columns[column])
        sets = (
            np.unique(sets * len(texts) + indexes, return_inverse=True)[1]
            if count
            else sets + indexes
        )
    firsts = np.empty(int(sets.max()) + 1, np.int64)
    firsts[sets[::-1]] = np.arange(len(table))[::-1]
    return firsts, sets
