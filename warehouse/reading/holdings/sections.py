"""Tells the tables of a holdings file apart, and holdings from a list of trades."""

import dataclasses
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..cells.numbers import are_numbers, is_number
from ..refusals import RefusalError, quoted
from ..sheet import HEAD_ROWS, Block, Cells, NumberedRow, block_of, distinct
from ..tables.cell_table import CellTable, table_below
from . import vocabulary
from .dates import lists_each_once, title_dates
from .statements import holdings_rows, is_statement

_FEWEST_HEADER_CELLS = 2


def holdings_tables(whole: CellTable) -> tuple[list[CellTable], list[str]]:
    """The tables that list holdings, and a remark on each that lists trades instead."""
    tables, remarks, refusals = [], [], []
    for table in _split(whole):
        if sign := _sign_of_trades(table):
            line = table.sheet.lines[table.header_row]
            remarks.append(f"The trades below {table.sheet.line_word} {line} are left out.")
            refusals.append(sign)
        else:
            tables.append(table)
    if not tables:
        refusals[0].is_of_file = True
        raise refusals[0]
    return tables, remarks


def _split(whole: CellTable) -> list[CellTable]:
    """At each later header that has other columns, or a date of its own above it."""
    is_text = ~are_numbers(whole.columns[whole.column("quantity")])
    has_sections = is_statement(whole.header)
    if not (whole.sheet.rows and (has_sections or _may_have_header(whole.only(is_text)))):
        return [whole]
    rows = [row for row in whole.sheet.rows() if any(row[1])]
    first_line, starts = whole.sheet.lines[whole.header_row], []
    if has_sections:
        own = holdings_rows(rows)
        if headers := [line for line, cells in own if whole.headings.is_header(cells)]:
            rows, first_line = own, headers[0]
    for at, (line, cells) in enumerate(rows):
        if line == first_line and not starts:
            starts.append((0, at))
        elif starts and whole.headings.is_header(cells) and not _has_figure(cells):
            title = at
            while title > starts[-1][1] + 1 and not _has_figure(rows[title - 1][1]):
                title -= 1
            is_same = _names(cells) == _names(rows[starts[-1][1]][1])
            if at + 1 < len(rows) and (
                not is_same or title_dates(_table(whole, rows[title : at + 2], at - title))
            ):
                starts.append((title, at))
    if len(starts) == 1 and not has_sections:
        return [whole]
    spans = pairwise([*starts, (len(rows), 0)])
    return [
        _table(whole, rows[title:stop], header - title)
        for (title, header), (stop, _) in spans
        if stop > header + 1
    ]


def _may_have_header(texts: CellTable) -> bool:
    rows = map(texts.row, range(len(texts)))
    return any(sum(map(bool, row)) >= _FEWEST_HEADER_CELLS and not _has_figure(row) for row in rows)


def _has_figure(cells: Cells) -> bool:
    return any(map(is_number, cells))


def _names(cells: Cells) -> list[str]:
    return [name.lstrip("\ufeff").casefold() for name in cells if name]


def _table(whole: CellTable, rows: list[NumberedRow], header_row: int) -> CellTable:
    lines, cells = [line for line, _ in rows], [row for _, row in rows]

    def blocks(first: int, width: int) -> Iterator[Block]:
        yield block_of(cells[first:], lines[first:], width)

    head = slice(header_row + HEAD_ROWS)
    sheet = dataclasses.replace(whole.sheet, head=cells[head], lines=lines[head], blocks=blocks)
    table = table_below(whole.name, sheet, header_row, whole.options, whole.headings)
    return dataclasses.replace(table, name=whole.name)


def _sign_of_trades(table: CellTable) -> RefusalError | None:
    """Buy and sell alone may be the sides of one day's holdings, but not on several dates."""
    advice = "Give the holdings instead, as in a statement of positions."
    for column, name in enumerate(table.header):
        if vocabulary.identifies_a_trade(name):
            cause = f"{quoted(name)} shows that this is a list of trades. {advice}"
            return RefusalError(cause, table.sheet.lines[table.header_row])
        if not vocabulary.may_name_actions(name):
            continue
        is_action = table.where(column, vocabulary.is_transaction)
        if not (is_action.any() and 2 * is_action.sum() >= table.where(column, bool).sum()):
            continue
        is_telling = is_action & ~table.where(column, vocabulary.is_trade)
        if is_telling.any() or vocabulary.names_transactions(name) or _has_several_dates(table):
            row = int(np.argmax(is_telling if is_telling.any() else is_action))
            text = quoted(table.row(row)[column])
            return table.refusal(
                row,
                f"{text} under {quoted(name)} marks a trade, so this is a list of trades. {advice}",
            )
    return None


def _has_several_dates(table: CellTable) -> bool:
    """Lots may each have a date of purchase, but then none is a sale, or has it as its `date`."""
    if (column := table.find("date")) is not None:
        own = table.only(table.are_dates(column))
        days = distinct(own.columns[column])[1]
        has_costs = any(map(vocabulary.names_a_cost, table.header))
        if days.any() and (has_costs or lists_each_once(own, days)):
            return True
    has_sale = any(table.where(at, vocabulary.is_sale).any() for at in range(len(table.header)))
    for column, name in enumerate(table.header):
        if has_sale and vocabulary.may_name_dates(name):
            dates = distinct(table.columns[column].filter(table.are_dates(column)))[0]
            if len(dates) > 1:
                return True
    return False
