"""Reads a file of events: announcements whose dates are known in advance."""

from pathlib import Path
from typing import Any

from ..settings.inputs import ReadingOptions
from .cells.symbols import clean_symbol
from .headings import Heading, Headings, ranked
from .holdings.vocabulary import symbol_rank
from .tables.cell_table import open_table
from .tables.table_start import is_comment
from .vocabulary import date_rank, is_summary

_DATE = ranked(
    "date",
    "event date, earnings date, announcement date, report date, reported date, release date",
    "next earnings date, reporting date, filing date, termin",
)
_EVENT = ranked("event", "event type, event name, kind, type, ereignis")


def read_events(home: Path, name: str, options: ReadingOptions) -> list[dict[str, Any]]:
    """The rows of `events`. Of several on one date, the first names it."""
    with open_table(home, name, options, _headings(options)) as whole:
        symbol, date = whole.column("symbol"), whole.column("date")
        is_kept = whole.are_dates(date)
        for row in (~is_kept).nonzero()[0].tolist():
            cells = whole.row(row)
            is_aside = is_comment(cells) or any(map(is_summary, cells)) or " " in cells[symbol]
            is_kept[row] = bool(cells[date]) and not is_aside  # no date: not announced yet
        table = whole.only(is_kept)
        table.require_whole_rows()
        if (is_blank := ~table.where(symbol, bool)).any():
            raise table.refusal(int(is_blank.argmax()), "the symbol is empty.")
        symbols, column = table.columns[symbol].to_pylist(), table.find("event")
        table.require_sure_spelling(symbols)
        dates = table.days(date).astype("datetime64[D]").tolist() if symbols else []
        events = [""] * len(symbols) if column is None else table.columns[column].to_pylist()
    usual = "earnings" if "earning" in name.casefold() else "an event"
    found: dict[tuple, str] = {}
    for key, event in zip(zip(map(clean_symbol, symbols), dates, strict=True), events, strict=True):
        found.setdefault(key, event or usual)
    return [{"symbol": s, "date": day, "event": event} for (s, day), event in sorted(found.items())]


def _date_rank(name: str) -> int | None:
    if (rank := _DATE(name)) is not None:
        return rank
    return None if (rank := date_rank(name)) is None else 100 + rank


def _headings(options: ReadingOptions) -> Headings:
    return Headings(
        {
            "symbol": Heading(symbol_rank, True, options.symbol_column, "symbol_column"),
            "date": Heading(_date_rank, True, options.date_column, "date_column"),
            "event": Heading(_EVENT),
        }
    )
