"""Reads the small CSV files that settings name: holdings and option quotes.

Unlike a vendor's price file, these are the user's own, so nothing in them is guessed.
"""

import csv
import datetime
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import TailhouseError
from ..settings.options import LONGEST_DAYS

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_LARGEST_NUMBER = 1e100
_KINDS = {"call": "call", "c": "call", "put": "put", "p": "put"}
_QUOTE_ALIASES = {
    "type": "kind",
    "days_to_expiry": "days",
    "expiration": "expiry",
    "date": "quote_date",
}


@dataclass(frozen=True)
class Quote:
    days: int
    strike: float
    kind: str
    bid: float | None
    ask: float | None


@dataclass(frozen=True)
class _Line:
    place: str
    cells: Mapping[str, str]

    def error(self, cause: str) -> TailhouseError:
        return TailhouseError(f"{self.place}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells[column]:
            raise self.error(f"{column} is empty.")
        return self.cells[column]

    def number(self, column: str) -> float:
        text = self.text(column)
        if not _NUMBER.fullmatch(text) or abs(float(text)) > _LARGEST_NUMBER:
            raise self.error(f"{column} {text!r} is not a number such as 1250.5.")
        return float(text)

    def optional_number(self, column: str) -> float | None:
        return self.number(column) if self.cells[column] else None

    def date(self, column: str) -> datetime.date:
        text = self.text(column)
        try:
            return datetime.datetime.fromisoformat(text).date()
        except ValueError:
            raise self.error(f"{column} {text!r} is not a date such as 2024-12-31.") from None


def read_holdings(home: Path, name: str) -> dict[tuple[datetime.date, str], float]:
    """Quantities by date and symbol."""
    holdings: dict[tuple[datetime.date, str], float] = {}
    for line in _read_lines(home, name, ("date", "symbol", "quantity"), {}):
        date, symbol = line.date("date"), line.text("symbol")
        if (date, symbol) in holdings:
            raise line.error(f"{symbol} is listed twice on {date}; give its total on one line.")
        holdings[date, symbol] = line.number("quantity")
    return holdings


def read_quotes(
    home: Path, name: str, as_of: datetime.date, days: Sequence[int] | None
) -> tuple[list[Quote], set[datetime.date]]:
    """The quotes of one day, at these expiries if any are given; and all the file's quote dates."""
    quotes: dict[tuple[int, float, str], Quote] = {}
    dates = set()
    for line in _read_lines(home, name, ("kind", "strike", "bid", "ask"), _QUOTE_ALIASES):
        date = line.date("quote_date") if "quote_date" in line.cells else as_of
        dates.add(date)
        if date != as_of:
            continue
        quote = _quote(line, _days_left(line, as_of, days))
        if days and quote.days not in days:
            continue
        if quotes.setdefault((quote.days, quote.strike, quote.kind), quote) != quote:
            raise line.error(f"a second, different quote for the {quote.strike:g} {quote.kind}.")
    return [quotes[key] for key in sorted(quotes)], dates


def _quote(line: _Line, days: int) -> Quote:
    kind, strike = line.text("kind"), line.number("strike")
    if kind.lower() not in _KINDS:
        raise line.error(f"{kind!r} is neither call nor put.")
    if strike <= 0:
        raise line.error(f"strike {strike:g} is not above zero.")
    bid, ask = line.optional_number("bid"), line.optional_number("ask")
    return Quote(days, strike, _KINDS[kind.lower()], bid, ask)


def _days_left(line: _Line, as_of: datetime.date, setting: Sequence[int] | None) -> int:
    if "expiry" in line.cells:
        days = (line.date("expiry") - as_of).days
    elif "days" in line.cells:
        days = line.number("days")
    elif setting and len(setting) == 1:
        days = setting[0]
    else:
        raise line.error("there is no expiry or days column, so set `days` to the one expiry.")
    if days != math.floor(days) or abs(days) > LONGEST_DAYS:
        raise line.error(f"{days:g} is not a whole number of days up to {LONGEST_DAYS}.")
    return int(days)


def _read_lines(
    home: Path, name: str, required: Sequence[str], aliases: Mapping[str, str]
) -> list[_Line]:
    rows = list(_rows(_read_text(home / name, name), name))
    if len(rows) < 2:
        raise TailhouseError(f"{name}: there is no line below the header.")
    (_, header), *body = rows
    columns = [cell.lower().replace(" ", "_") for cell in header]
    columns = [
        column if aliases.get(column) in columns else aliases.get(column, column)
        for column in columns
    ]
    for column in (*required, *aliases.values()):
        if columns.count(column) > 1 or (column in required and column not in columns):
            raise TailhouseError(f"{name}: needs one column {column}; its header is {header}.")
    for number, cells in body:
        if len(cells) != len(columns):
            raise TailhouseError(
                f"{name}, line {number}: {len(cells)} cells under a header of {len(columns)}."
            )
    return [
        _Line(f"{name}, line {number}", dict(zip(columns, cells, strict=True)))
        for number, cells in body
    ]


def _read_text(path: Path, name: str) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except FileNotFoundError as error:
        raise TailhouseError(
            f"{name}: no such file. A path starts from the folder of tailhouse.toml."
        ) from error
    except OSError as error:
        raise TailhouseError(f"{name}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise TailhouseError(f"{name}: not a UTF-8 CSV file, at byte {error.start}.") from error


def _rows(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each line that is not blank, with its number."""
    header = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=header.count))
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise TailhouseError(f"{name}, line {reader.line_num}: {error}.") from error
