"""How the columns of `latest_risk` are shown to people."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .terminal import print_table, printable

Row = dict[str, Any]

_MISSING = "-"
_LINE_LENGTH = 100


class Column(NamedTuple):
    text: Callable[[Row], str]
    is_figure: bool = False


def percent(fraction: float | None) -> str:
    """With two decimals, or as many as keep a small figure from reading as zero."""
    if fraction is None:
        return _MISSING
    return f"{100 * fraction:.2g}%" if 0.0 < abs(fraction) < 0.001 else f"{fraction:.2%}"


def level(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def _word(name: str) -> Column:
    return Column(lambda row: _MISSING if row[name] is None else str(row[name]))


def _amount(name: str) -> Column:
    def text(row: Row) -> str:
        decimals = 4 if row["position"] < 100 else 2 if row["position"] < 1e6 else 0
        return _MISSING if row[name] is None else f"{row[name]:,.{decimals}f}"

    return Column(text, is_figure=True)


COLUMNS = {
    "symbol": _word("symbol"),
    "side": Column(lambda row: "long" if row["tail"] == "loss" else "short"),
    "frequency": _word("frequency"),
    "as of": _word("as_of"),
    "model": _word("model"),
    "confidence": Column(lambda row: level(row["confidence"]), is_figure=True),
    "VaR": Column(lambda row: percent(row["value_at_risk"]), is_figure=True),
    "ES": Column(lambda row: percent(row["expected_shortfall"]), is_figure=True),
    "position": Column(lambda row: f"{row['position']:,.15g}", is_figure=True),
    "VaR amount": _amount("value_at_risk_exact_amount"),
    "ES amount": _amount("expected_shortfall_exact_amount"),
    "breaches": Column(lambda row: f"{row['breaches']:,}", is_figure=True),
    "expected": Column(lambda row: f"{row['n'] * (1 - row['confidence']):,.1f}", is_figure=True),
    "light": _word("traffic_light"),
    "verdict": _word("verdict"),
}


def print_columns(rows: Sequence[Row], names: Sequence[str]) -> None:
    print_table(
        names,
        ([COLUMNS[name].text(row) for name in names] for row in rows),
        right=[place for place, name in enumerate(names) if COLUMNS[name].is_figure],
    )


def print_paragraph(text: str, indent: str = "") -> None:
    print(textwrap.fill(printable(text), _LINE_LENGTH, subsequent_indent=indent))
