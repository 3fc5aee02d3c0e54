"""How the columns of `headline_risk` and `latest_risk` are shown to people."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..report.formats import (
    MISSING,
    SIDES,
    is_absolute,
    level,
    percent_lost,
    position_size,
    size,
    unit_notes,
)
from ..report.money import Money
from ..warehouse.duck import Connection, Row, scalar
from .terminal import print_table


class Column(NamedTuple):
    text: Callable[[Row], str]
    is_figure: bool = False


def money(figure: float | None, row: Row, *, is_change: bool = False) -> str:
    """An amount of this row's position, with the decimals that its size calls for."""
    # A change has the digits of the figure that changed, whose rounding would swallow more.
    written = Money.of(row, row.get("value_at_risk_exact_amount") or figure)
    return written.signed(figure) if is_change else written.bare(figure)


def with_currency(text: str, row: Row) -> str:
    return f"{text} {row['currency']}" if row.get("currency") and text != MISSING else text


def _word(name: str) -> Column:
    return Column(lambda row: MISSING if row[name] is None else str(row[name]))


def _figure(name: str, text: Callable[[Row], str]) -> Column:
    return Column(lambda row: MISSING if row[name] is None else text(row), is_figure=True)


def _amount(name: str) -> Column:
    return _figure(name, lambda row: with_currency(money(row[name], row), row))


def _loss(name: str) -> Column:
    return _figure(
        name,
        lambda row: size(row[name]) if is_absolute(row.get("unit")) else percent_lost(row, name),
    )


_CHANGE = "value_at_risk_exact_amount_change"
COLUMNS = {
    **dict.fromkeys(("series", "portfolio", "desk"), _word("symbol")),
    "side": Column(lambda row: SIDES[row["tail"]]),
    "frequency": _word("frequency"),
    "as of": _word("as_of"),
    "model": _word("model"),
    "at": _figure("confidence", lambda row: level(row["confidence"])),
    "VaR": _loss("value_at_risk"),
    "ES": _loss("expected_shortfall"),
    "unit": Column(lambda row: row["unit"] if is_absolute(row["unit"]) else "of position"),
    "position": _figure("position", lambda row: position_size(row["position"])),
    "book": _word("book"),
    "VaR amount": _amount("value_at_risk_exact_amount"),
    "change": _figure(_CHANGE, lambda row: money(row[_CHANGE], row, is_change=True)),
    "ES amount": _amount("expected_shortfall_exact_amount"),
    "limit": _figure(
        "limit_used", lambda row: f"{'OVER ' * (row['limit_used'] > 1)}{row['limit_used']:.1%}"
    ),
    "breaches": _figure(
        "n", lambda row: f"{row['breaches']:,} ({row['n'] * (1 - row['confidence']):,.1f})"
    ),
    "light": _word("traffic_light"),
    "verdict": _word("verdict"),
}


def print_columns(rows: Sequence[Row], names: Sequence[str]) -> None:
    print_table(
        names,
        ([COLUMNS[name].text(row) for name in names] for row in rows),
        right=[index for index, name in enumerate(names) if COLUMNS[name].is_figure],
    )


def unit_legend(connection: Connection, rows: Sequence[Row]) -> list[str]:
    """How to read these rows' VaR and ES."""
    is_log = scalar(connection, "select is_log from internal.return_kind")
    if is_log and not all(is_absolute(row["unit"]) for row in rows):
        return ["Percentages are of the money held, not log losses.", *unit_notes(rows)]
    return unit_notes(rows)
