"""Chooses each line's symbol among its ticker, its ISIN and the like, and its name."""

from collections.abc import Container

import numpy as np

from ..cells.numbers import are_numbers, is_missing
from ..cells.symbols import clean_symbol
from ..sheet import distinct
from ..tables.cell_table import CellTable
from . import vocabulary


def with_loaded_symbols(table: CellTable, loaded: Container[str]) -> CellTable:
    """An identifier that is loaded stands in for one that is not, and a code for a blank."""
    main, quantity = table.column("symbol"), table.column("quantity")
    ranked = ((vocabulary.symbol_rank(name), at) for at, name in enumerate(table.header))
    others = [
        at
        for _, at in sorted(each for each in ranked if each[0] is not None)
        if at not in (main, quantity)
    ]
    if table.options.symbol_column or not others:
        return table

    def are_loaded(column: int) -> np.ndarray:
        return table.where(column, lambda text: clean_symbol(text) in loaded)

    is_holding = are_numbers(table.columns[quantity])
    is_open = is_holding & ~are_loaded(main)
    for column in others:
        if (is_found := is_open & are_loaded(column)).any():
            # The fund's own ticker, say, stands beside many symbols.
            is_found &= ~_shares_its_text(table, column, main, is_holding)
            table, is_open = _taken_from(table, column, is_found), is_open & ~is_found
    for column in (at for at in others if vocabulary.code_rank(table.header[at]) is not None):
        is_found = is_open & table.where(main, _is_blank) & ~table.where(column, _is_blank)
        table = _taken_from(table, column, is_found)
    return table


def with_companies_apart(
    table: CellTable, is_share: np.ndarray, days: np.ndarray | None
) -> CellTable:
    """Lines of one ticker and date with different ISINs are no lots, and go by those ISINs."""
    main = table.column("symbol")
    codes = sorted(
        (rank, at)
        for at, name in enumerate(table.header)
        if (rank := vocabulary.code_rank(name)) is not None
    )
    if not codes or (column := codes[0][1]) == main:
        return table
    is_coded = is_share & ~table.where(column, _is_blank)
    is_shared = _shares_its_text(table, main, column, is_coded, days)
    symbols = distinct(table.columns[main])[1]
    return _taken_from(table, column, is_coded & np.isin(symbols, symbols[is_shared]))


def _is_blank(text: str) -> bool:
    return is_missing(text) and text != "NA"  # which is a ticker


def _shares_its_text(
    table: CellTable, column: int, other: int, counts: np.ndarray, days: np.ndarray | None = None
) -> np.ndarray:
    """Whether a row's text in `column` stands, on its date, beside several texts in `other`."""
    own, theirs = (distinct(table.columns[at])[1].astype(np.int64) for at in (column, other))
    if days is not None:
        own = own * (int(np.ptp(days)) + 1) + (days - days.min())
    width = int(theirs.max()) + 1
    owners, partners = np.unique(
        np.unique((own * width + theirs)[counts]) // width, return_counts=True
    )
    return counts & np.isin(own, owners[partners > 1])


def _taken_from(table: CellTable, column: int, is_taken: np.ndarray) -> CellTable:
    rows = np.flatnonzero(is_taken)
    texts = dict(zip(rows.tolist(), table.columns[column].take(rows).to_pylist(), strict=True))
    return table.with_cells(table.column("symbol"), texts)
