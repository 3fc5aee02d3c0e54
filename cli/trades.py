"""tailhouse risk PORTFOLIO --trade: the risk before and after trades that are not made."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import typer

from ..analytics.confidences import usual_first
from ..report.answers.books import Parts
from ..report.formats import level
from ..report.limits import LIMITS, limit_name, limit_use
from ..report.money import Money
from ..warehouse.duck import Connection, Row, fetch_rows
from .book_risk import print_parts
from .formats import Format, print_for_programs
from .notes import Subject, forecast_causes, grouped_notes, print_notes
from .risk_columns import print_columns
from .terminal import note, print_paragraph

_GROUPED = re.compile(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*")  # 1.200 may mean 1200
_COLUMNS = (
    *("book", "symbol", "model", "confidence", "as_of", "value_at_risk", "expected_shortfall"),
    *("position", "value_at_risk_amount", "expected_shortfall_amount"),
    *("value_at_risk_exact_amount", "expected_shortfall_exact_amount"),
    *("currency", "status", "reason", "warning"),
)


def parse_trades(given: Sequence[str]) -> dict[str, float]:
    """Money by symbol. A symbol may itself hold `=`, as EURUSD=X does."""
    trades: dict[str, float] = defaultdict(float)
    for text in given:
        symbol, _, written = text.rpartition("=")
        try:
            money = float(written)
        except ValueError:
            money = math.nan
        if not (symbol.strip() and math.isfinite(money)) or _GROUPED.fullmatch(written):
            raise typer.BadParameter(
                f"{text!r} is not SYMBOL=AMOUNT with a plain number, such as AAPL=-25000.",
                param_hint="--trade",
            )
        trades[symbol.strip()] += money
    return dict(trades)


def print_trades(
    connection: Connection, portfolio: str, trades: Mapping[str, float], output: Format
) -> None:
    """Refits the headline model to both books, and stores nothing."""
    from ..assets.steps.portfolios.what_if import risk_around_trades

    before, after = risk_around_trades(connection, portfolio, trades)
    rows: list[Row] = [
        {"book": name, "symbol": portfolio, "tail": "loss", "model": book.model}
        | {"as_of": book.as_of, "currency": book.currency}
        | row
        for name, book in (("before", before), ("after", after))
        for row in book.risk
    ]
    if output is not Format.TABLE:
        print_for_programs(output, _COLUMNS, ([row[name] for name in _COLUMNS] for row in rows))
        for warning in grouped_notes(_subjects(rows)):
            note(f"Warning: {warning}")
        return
    deals = " and ".join(
        f"{'selling' if money < 0 else 'buying'} {abs(money):,.15g} of {symbol}"
        for symbol, money in trades.items()
    )
    unit = f" Amounts are in {before.currency}." if before.currency else ""
    print_paragraph(f"{portfolio}, before and after {deals}, from {before.model}.{unit}")
    print()
    rows.sort(key=lambda row: row["confidence"])
    print_columns(rows, ["at", "book", "as of", "VaR", "ES", "VaR amount", "ES amount"])
    print()
    print_notes(_subjects(rows))
    ahead = [
        {"book": name, "currency": book.currency, "horizon": horizon} | row
        for name, book in (("before", before), ("after", after))
        for horizon, risk in {1: book.risk, **book.ahead}.items()
        for row in risk
    ]
    _print_limits(connection, portfolio, ahead)
    usual = usual_first(row["confidence"] for row in rows)[0]
    if parts := [row for row in after.parts if row["confidence"] == usual]:
        print(f"\nWhat would drive it, at {level(usual)}:\n")
        risk = next(row for row in after.risk if row["confidence"] == usual)
        written = Money.of(risk)
        print_parts(Parts.of(parts, risk, written), written, after.currency_share)


def _subjects(rows: Sequence[Row]) -> list[Subject]:
    return [Subject(row["book"], forecast_causes(row), level(row["confidence"])) for row in rows]


def _print_limits(connection: Connection, portfolio: str, rows: Sequence[Row]) -> None:
    """A trade from cash leaves the net value, and so every limit in money, as it is."""
    for limit in fetch_rows(connection, f"from ({LIMITS}) where symbol = ?", [portfolio]):
        figure = (
            "expected_shortfall" if limit["measure"] == "expected_shortfall" else "value_at_risk"
        )
        uses = [
            f"{row['book']}, {limit_use(limit, row[f'{figure}_exact_amount'], row['currency'])}"
            for row in rows
            if (row["confidence"], row["horizon"]) == (limit["confidence"], limit["horizon"])
        ]
        if limit["tail"] == "gain":
            uses = ["it is on the short side, which a trade's figures do not cover"]
        print_paragraph(f"Limit on {limit_name(limit)}: {'; '.join(uses)}.", indent="  ")
