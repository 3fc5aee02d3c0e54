"""How figures are written for people."""

import datetime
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


def percent(fraction: float | None) -> str:
    """With two decimals, or as many as keep a small figure from reading as zero."""
    if fraction is None:
        return MISSING
    return f"{100 * fraction:.2g}%" if 0.0 < abs(fraction) < 0.001 else f"{fraction:.2%}"


def percent_lost(row: Mapping[str, Any], figure: str) -> str:
    """A row's `value_at_risk` or `expected_shortfall` as the percentage of its money lost."""
    money = row[f"{figure}_exact_amount"]
    return percent(money and money / row["position"])


def level(confidence: float) -> str:
    """A confidence in percent, with no trailing zeros."""
    return f"{100 * confidence:.10g}%"


def amount(money: float | None, position: float) -> str:
    """With as many decimals as the size of the position calls for."""
    decimals = 4 if position < 100 else 2 if position < 1e6 else 0
    return MISSING if money is None else f"{money:,.{decimals}f}"


def position_size(position: float) -> str:
    """A book's net value has more decimals than anyone needs."""
    return f"{position:,.0f}" if position >= 1e4 else f"{position:,.6g}"


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun: 1 day, 2 days."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def usual_first(confidences: Iterable[float]) -> list[float]:
    """The confidence nearest 99%, which is the one to quote, and then the others."""
    ascending = sorted(set(confidences))
    usual = min(ascending, key=lambda confidence: abs(confidence - 0.99), default=None)
    return sorted(ascending, key=lambda confidence: confidence != usual)


def in_sample_note(until: datetime.date | None) -> str:
    """The caveat for optimized weights, if they have one."""
    if until is None:
        return ""
    return (
        f"In-sample until {until}: the weights were optimized on those returns, so the record up "
        "to then flatters them."
    )
