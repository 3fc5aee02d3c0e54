"""Finds the date of each line of holdings: in a column, in a title, or in the file's name."""

import re
from contextlib import suppress

import numpy as np

from ..cells.date_styles import SPELLED
from ..cells.dates import WrittenDate, read_dates
from ..cells.written_dates import stamp_of
from ..refusals import Option, RefusalError, quoted
from ..sheet import distinct
from ..tables.cell_table import CellTable
from . import vocabulary

_WHOLE_DATE = re.compile(r"\d+\D+\d+\D+\d+|\d+\W*[^\W\d]{3,}\W*\d+|[^\W\d]{3,}\W*\d+\D+\d+")
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
# Of 03/04 and 04/03, the one that lies this close to the last price is meant.
_NEAR_DAYS = 12
_QUOTE_DAYS = 7


def dated(table: CellTable) -> tuple[CellTable, np.ndarray | None]:
    """The table with each row's date filled in, and those dates; None without such a column."""
    column = table.find("date")
    if column is None or not (is_written := table.where(column, bool)).any():
        _require_snapshot(table)
        return table, None
    if not is_written.all() and is_written[0]:
        texts, places = distinct(table.columns[column])
        count = len(texts) - 1
        # Merged cells and pivot tables write a date once, on the first of its rows.
        if count in (1, is_written.sum()):
            source = np.maximum.accumulate(np.where(is_written, np.arange(len(table)), 0))
            blanks = np.flatnonzero(~is_written).tolist()
            table = table.with_cells(column, {row: texts[places[source[row]]] for row in blanks})
    days = table.days(column)
    # Each line may bear the date of its last price, and a fund's is often a day older.
    if 0 < np.ptp(days) <= _QUOTE_DAYS and title_dates(table) and lists_each_once(table, days):
        return table, np.full_like(days, days.max())
    return table, days


def lists_each_once(table: CellTable, days: np.ndarray) -> bool:
    """Whether no symbol stands on two dates, as one would in a book's history."""
    symbols = distinct(table.columns[table.column("symbol")])[1]
    return np.unique(np.column_stack([symbols, days]), axis=0).shape[0] == np.unique(symbols).size


def title_dates(table: CellTable) -> list[WrittenDate]:
    """Those above the header that date the holdings, and not the fund or the printout."""
    found, sheet = [], table.sheet
    for cells, line in zip(sheet.head[: table.header_row], sheet.lines, strict=False):
        parts = " ".join(cells).split()
        # From the right, since a statement's period ends on the date of its holdings.
        spans = ((at - size, at) for size in (3, 2, 1) for at in range(len(parts), size - 1, -1))
        for first, stop in spans:
            text = " ".join(parts[first:stop]).strip(",:;()")
            if _WHOLE_DATE.fullmatch(text.rstrip(".")) and (stamp := stamp_of(text)):
                if vocabulary.dates_holdings(" ".join(parts[:first] + parts[stop:])):
                    found.append(WrittenDate(text, line, stamp))
                break
    return found


def title_day(table: CellTable, last_price: int | None) -> int | None:
    """Raises RefusalError if its day and month could be either way round."""
    if not (written := title_dates(table)):
        return None
    try:
        return int(read_dates(written, SPELLED, table.options).days.max())
    except RefusalError:
        readings = set()
        for order in ("dmy", "mdy"):
            with suppress(RefusalError):
                options = table.options.model_copy(update={"date_order": order})
                readings.add(int(read_dates(written, SPELLED, options).days.max()))
        near = [day for day in readings if last_price and abs(day - last_price) <= _NEAR_DAYS]
        if len(near) != 1:
            raise
        return near[0]


def day_in_name(name: str) -> int | None:
    for found in reversed(_DATE_IN_NAME.findall(name)):
        with suppress(ValueError):
            return int(np.datetime64("-".join(found)).astype(int))
    return None


def require_one_time_a_day(table: CellTable, first_lots: np.ndarray) -> None:
    """The book in the morning and again at the close is not two lots."""
    column = table.column("date")
    seconds = np.array([date.stamp.seconds for date in table.written_dates(column)])
    seconds = seconds[distinct(table.columns[column])[1]]
    if (differs := seconds != seconds[first_lots]).any():
        row = int(np.argmax(differs))
        symbol = quoted(table.row(row)[table.column("symbol")])
        raise table.refusal(row, f"{symbol} is listed at several times of one day. Keep the last.")


def _require_snapshot(table: CellTable) -> None:
    """Dates under an unknown name may be the book's, and its dates must not be summed as lots."""
    symbols, owners = distinct(table.columns[table.column("symbol")])
    for column, name in enumerate(table.header):
        is_named_date = vocabulary.may_name_dates(name)
        if vocabulary.dates_a_lot(name) or len(symbols) == len(table):
            continue
        is_date = table.are_dates(column) if is_named_date else table.where(column, stamp_of)
        places = distinct(table.columns[column])[1]
        firsts: dict[int, int] = {}
        for row in np.flatnonzero(is_date).tolist():
            if firsts.setdefault(owners[row], places[row]) != places[row]:
                raise table.refusal(
                    row,
                    [
                        f"{quoted(symbols[owners[row]])} has several dates under {quoted(name)}. "
                        "If they are the dates of its lots, rename that column `acquired`. If each "
                        "date lists the whole book, name the column with ",
                        Option("date_column"),
                        ".",
                    ],
                )
