"""Puts the answers, the pages of charts and their scripts into one HTML file."""

import base64
import hashlib
from collections import Counter
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import jinja2

from ..warehouse.duck import Connection
from ..warehouse.errors import TailhouseError, nearest
from . import formats
from .answers import Answer, list_answers, list_series
from .charts.options import option_section
from .charts.portfolios import portfolio_section
from .panels import pack
from .series_page import Detail, command_for, series_sections
from .tables import Row, Tables, latest_build

_FOLDER = Path(__file__).parent
# With the default models, these keep the file under 10 MB. A series counts once for each tail.
_MOST_POSITIONS = 26
_MOST_SAMPLES = 110
_POSITIONS_IN_AN_INDEX = 6
_STRETCHES = 900
_IN_FULL = Detail(stretches=45_000, samples=None)


@dataclass(frozen=True)
class Page:
    title: str
    packed: str
    note: str = ""


def render(connection: Connection, symbol: str | None = None) -> str:
    """The report on every series, or on one in full."""
    whole = Tables(connection)
    all_series = list_series(whole)
    if symbol is not None:
        all_series = [_named(all_series, symbol)]
    answers = list_answers(whole, all_series)
    charted = _worth_charting(answers)
    tables = Tables(connection, [series["symbol"] for series in charted])
    detail = Detail(_STRETCHES, _MOST_SAMPLES // max(len(charted), 1))
    pages = {
        f"series/{series['symbol']}": Page(
            series["symbol"], pack(series_sections(tables, series, _IN_FULL if symbol else detail))
        )
        for series in charted
    }
    portfolios = [] if symbol else tables.query("from portfolios order by portfolio").records()
    for name in (row["portfolio"] for row in portfolios if row["status"] in ("ok", "wiped_out")):
        if f"series/{name}" not in pages:
            note = f"For its other charts, run: {command_for(name)}"
            pages[f"series/{name}"] = Page(name, pack([portfolio_section(tables, name)]), note)
    books = [
        book
        for book in tables.query("from option_books order by book").records()
        if symbol in (None, book["symbol"])
    ]
    for book in (book for book in books if book["status"] == "ok"):
        pages[f"options/{book['book']}"] = Page(book["book"], pack([option_section(tables, book)]))
    forecasts = [answer.forecast for answer in answers if answer.forecast]
    scripts = [_plotly_source(), _read("page.js")]
    return _template().render(
        build=latest_build(connection),
        symbol=symbol,
        answers=answers,
        forecasts=forecasts,
        lights=Counter(row["traffic_light"] for row in forecasts),
        verdicts=Counter(row["verdict"] for row in forecasts),
        series_count=len(all_series),
        charted_count=len(charted),
        pages=pages,
        books=books,
        unbuilt=[row for row in portfolios if row["status"] != "ok"],
        stale=tables.stale,
        style=_read("page.css"),
        scripts=scripts,
        script_hashes=[_digest(script) for script in scripts],
    )


def _named(all_series: list[Row], symbol: str) -> Row:
    by_symbol = {series["symbol"]: series for series in all_series}
    if symbol not in by_symbol:
        raise TailhouseError(f"There is no series {symbol!r}. {nearest(symbol, by_symbol)}".strip())
    return by_symbol[symbol]


def _worth_charting(answers: list[Answer]) -> list[Row]:
    """Every series if they fit; else the portfolios, and then those with most money at risk."""
    if len(answers) > _MOST_POSITIONS:
        answers = sorted(answers, key=_weightiest_first)[:_POSITIONS_IN_AN_INDEX]
    return list({answer.series["symbol"]: answer.series for answer in answers}.values())


def _weightiest_first(answer: Answer) -> tuple[bool, float]:
    money = (answer.forecast or {}).get("value_at_risk_exact_amount")
    return not answer.series["is_portfolio"], -(money or 0.0)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(
        _read("page.html"), globals={"formats": formats, "command_for": command_for}
    )


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _plotly_source() -> str:
    """Read from the package's files, since importing plotly is slow and nothing else needs it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise TailhouseError("The report needs the package plotly, which is not installed.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
