"""How figures are written for people."""

import datetime
import math
from collections.abc import Iterable, Mapping
from typing import Any

MISSING = "-"
SIDES = {"loss": "long", "gain": "short"}
SPANS = {
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}
VERDICT_TESTS = (
    "Of these tests, the verdict rests only on binomial, independence and acerbi_szekely_z1, over "
    "the whole history. It also weighs every day's move against its VaR."
)
_UNIT_NOTES = {
    "points": "For levels, VaR and ES are in points, the level's own unit, and the position is "
    "money for each point. Long loses on a fall, so a bond is the short side of its yield "
    '(the "gain" tail).',
    "money": "For profits, VaR and ES are money, in the unit that was loaded.",
}


def percent(fraction: float | None) -> str:
    """With two decimals, or as many as keep a small figure from reading as zero."""
    if fraction is None:
        return MISSING
    return f"{100 * fraction:.2g}%" if 0.0 < abs(fraction) < 0.001 else f"{fraction:.2%}"


def is_absolute(unit: str | None) -> bool:
    """Whether losses in this `series.unit` are sizes, as for levels and profits, not fractions."""
    return unit in ("points", "money")


def size(figure: float | None) -> str:
    """To four significant digits or to whole units, whichever says more, and with no exponent."""
    if figure is None:
        return MISSING
    decimals = 3 - math.floor(math.log10(abs(figure))) if figure else 0
    return f"{figure:,.{max(decimals, 0)}f}"


def loss_text(loss: float | None, unit: str | None) -> str:
    """A loss as a percentage, in points, or as money."""
    if not is_absolute(unit):
        return percent(loss)
    return size(loss) + " points" * (unit == "points" and loss is not None)


def lost(row: Mapping[str, Any], figure: str) -> str:
    """A row's `value_at_risk` or `expected_shortfall` in its unit, or as a share of its money."""
    return (
        loss_text(row[figure], row["unit"])
        if is_absolute(row.get("unit"))
        else percent_lost(row, figure)
    )


def position_text(row: Mapping[str, Any]) -> str:
    """What a row's amounts are for, such as a position of 5,000 a point."""
    count = position_size(row["position"])
    if row.get("unit") == "money":
        return "profits as loaded" if row["position"] == 1 else f"profits times {count}"
    if row.get("position_is") == "gross_value":
        return f"position of gross value {count}"
    return f"position of {count}" + " a point" * (row.get("unit") == "points")


def unit_notes(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """How to read the figures of any levels and profits among these rows."""
    units = {row.get("unit") for row in rows}
    return [note for unit, note in _UNIT_NOTES.items() if unit in units]


def percent_lost(row: Mapping[str, Any], figure: str) -> str:
    """A row's `value_at_risk` or `expected_shortfall` as the percentage of its money lost."""
    money = row[f"{figure}_exact_amount"]
    return percent(money and money / row["position"])


def level(confidence: float) -> str:
    """A confidence in percent, with no trailing zeros."""
    return f"{100 * confidence:.10g}%"


def position_size(position: float) -> str:
    """A book's net value has more decimals than anyone needs."""
    return f"{position:,.0f}" if position >= 1e4 else f"{position:,.6g}"


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun: 1 day, 2 days."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def in_sample_note(until: datetime.date | None) -> str:
    """The caveat for optimized weights, if they have one."""
    if until is None:
        return ""
    return (
        f"In-sample until {until}: the weights were optimized on those returns, so the record up "
        "to then flatters them."
    )


def dates_of(row: Mapping[str, Any]) -> str:
    """From its `start_date` to its `end_date`, if it has them."""
    start, end = row["start_date"], row["end_date"]
    return "" if start is None else str(start) if start == end else f"{start} to {end}"


def doubts_of(rows: Iterable[Mapping[str, Any]], name: str) -> str:
    """A line for each reason and warning, after the `name` of the rows that give it."""
    concerned: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in filter(None, (row["reason"], row.get("warning"))):
            concerned.setdefault(note, {})[row[name]] = None
    return "\n".join(f"{', '.join(names)}: {note}" for note, names in concerned.items())
