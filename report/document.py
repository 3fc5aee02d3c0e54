"""Puts the first page, the pages of charts and their scripts into one HTML file."""

import base64
import hashlib
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import jinja2

from ..warehouse.duck import Connection, scalar
from ..warehouse.errors import TailhouseError, nearest
from ..warehouse.storage.migrations import format_version
from . import formats, limits, sparklines
from .answers.headlines import Answer, list_answers
from .answers.views import Views
from .attention import group_alerts, is_price_flag
from .basel import BASEL_TESTS
from .cards import DATE_ALERTS, as_cards
from .charts.options import option_section
from .panels import deflated, pack
from .series_page import Detail, command_for, series_sections
from .tables import Row, Tables, latest_build
from .templates import template_environment

_WEB = Path(__file__).parent / "web"
_STYLES = "base.css", "headlines.css", "series_table.css", "panels.css", "print.css"
_SCRIPTS = "elements.js", "plots.js", "grids.js", "sections.js", "series_table.js", "router.js"
# Alerts that a page's headline already gives as its own warning or reason.
_ON_THE_CARD = "portfolios.standing", "doubtful_desk", "failed_desk", *DATE_ALERTS
_FIRST_PAGE_TABLES = {
    *("headline_risk", "latest_risk", "limits", "risk_changes", "var_es_history"),
    *("desks", "desk_tests"),
}
# With the default models, these keep the file under 10 MB. A series counts once for each tail.
_MOST_POSITIONS = 26
_MOST_SAMPLES = 110
_POSITIONS_IN_AN_INDEX = 6
_STRETCHES = 900
_IN_FULL = Detail(stretches=45_000, samples=None)
_IN_BRIEF = Detail(stretches=300, samples=0, has_diagnostics=False)


@dataclass(frozen=True)
class Page:
    """What an address such as `#series/SP500` shows: its answers, and then its packed sections."""

    title: str
    packed: str
    answers: Sequence[Answer] = ()
    alerts: Sequence[Row] = ()
    command: str = ""  # writes the sections that were left out


def render(connection: Connection, symbol: str | None = None) -> str:
    """The report on every series, or on one in full."""
    whole = Tables(connection)
    alerts = whole.query("from alerts order by alert_number").records()
    answers: list[Answer] = [*as_cards(whole, list_answers(Views(connection, symbol)), alerts)]
    if symbol is not None and not answers:
        known = whole.query("select symbol from series")["symbol"].tolist()
        raise TailhouseError(f"There is no series {symbol!r}. {nearest(symbol, known)}".strip())
    pages = _series_pages(whole, answers, alerts, is_alone=symbol is not None)
    books = [
        book
        for book in whole.query("from option_books order by book").records()
        if symbol in (None, book["symbol"])
    ]
    for book in (book for book in books if book["status"] == "ok"):
        pages[f"options/{book['book']}"] = Page(book["book"], pack([option_section(whole, book)]))
    # Unpacked for the first chart, so that the first page opens at once and the file is smaller.
    plotly, script = _plotly_source(), _joined(_SCRIPTS)
    stored_format = scalar(connection, "select max(format_version) from warehouse_info")
    return _template().render(
        build=latest_build(connection),
        symbol=symbol,
        answers=answers,
        alerts=alerts,
        has_current_alerts=stored_format >= format_version() and "alerts" not in whole.stale,
        pages=pages,
        option_books=books,
        stale=whole.stale,
        has_stale_headlines=not _FIRST_PAGE_TABLES.isdisjoint(whole.stale),
        style=_joined(_STYLES),
        script=script,
        packed_plotly=deflated(plotly, level=1),
        script_hashes=[_digest(plotly), _digest(script)],
    )


def _series_pages(
    whole: Tables, answers: list[Answer], alerts: list[Row], *, is_alone: bool
) -> dict[str, Page]:
    """Every portfolio and desk has a page, if only a brief one."""
    sides, own_alerts = defaultdict(list), defaultdict(list)
    for answer in answers:
        sides[answer.symbol].append(answer)
    for alert in alerts:
        if not is_price_flag(alert) and alert["kind"] not in _ON_THE_CARD:
            own_alerts[alert["symbol"]].append(alert)
    charted = _worth_charting([answer for answer in answers if answer.is_series])
    others = [
        name
        for name, own in sides.items()
        if own[0].row["kind"] != "series" and name not in charted
    ]
    shared = Detail(_STRETCHES, _MOST_SAMPLES // max(len(charted), 1))
    pages = {}
    for names, detail in (charted, _IN_FULL if is_alone else shared), (others, _IN_BRIEF):
        tables = whole.narrowed(names)
        for name in names:
            packed = pack(series_sections(tables, sides[name], detail))
            is_brief = sides[name][0].is_series and not detail.has_diagnostics
            command = command_for(name) * is_brief
            pages[f"series/{name}"] = Page(name, packed, sides[name], own_alerts[name], command)
    return pages


def _worth_charting(answers: list[Answer]) -> list[str]:
    """Every series if they fit; else portfolios and desks, and those with most money at risk."""
    if len(answers) > _MOST_POSITIONS:
        answers = sorted(answers, key=_weightiest_first)[:_POSITIONS_IN_AN_INDEX]
    return list(dict.fromkeys(answer.symbol for answer in answers))


def _weightiest_first(answer: Answer) -> tuple[bool, float]:
    return answer.row["kind"] == "series", -(answer.row["value_at_risk_exact_amount"] or 0.0)


def _template() -> jinja2.Template:
    environment = template_environment(_WEB)
    environment.globals |= {
        "formats": formats,
        "limits": limits,
        "sparklines": sparklines,
        "commonest": statistics.mode,
        "group_alerts": group_alerts,
        "basel_tests": BASEL_TESTS,
    }
    return environment.get_template("document.html")


def _joined(names: Sequence[str]) -> str:
    return "\n".join((_WEB / name).read_text(encoding="utf-8") for name in names)


def _plotly_source() -> str:
    """Read from the package's files, since importing plotly is slow and nothing else needs it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise TailhouseError("The report needs the package plotly, which is not installed.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
