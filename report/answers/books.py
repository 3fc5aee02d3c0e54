"""What drives a portfolio's risk, whether it is published or only asked about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...warehouse.duck import Row
from ..formats import SPANS
from ..money import Money

CASH = "$CASH"
PART_COLUMNS = "amount", "component_var_exact_amount", "component_es_exact_amount"
GROUP_COLUMNS = {
    "value": "value",
    "exposure": "exposure",
    "component_var_exact_amount": "part of VaR",
    "component_es_exact_amount": "part of ES",
    "standalone_var_exact_amount": "VaR alone",
    "standalone_es_exact_amount": "ES alone",
}
SENSITIVITIES = "value", "exposure", "gamma", "vega", "theta", "dv01"


def has_contracts(valuations: Sequence[Row]) -> bool:
    return any(row["type"] not in ("share", "cash") for row in valuations)


def divides_risk(group_by: str, rows: Sequence[Row]) -> bool:
    """Type and currency are always there, but say nothing of a book of shares in one currency."""
    risky = {row["group_name"] for row in rows if row["standalone_var_exact_amount"] != 0.0}
    return len(risky) > 1 or group_by not in ("type", "currency")


def as_money_lost(row: Row) -> Row:
    """A row of `tail_dependence`, with its log losses as shares of the money held."""
    if not row["is_log"]:
        return row
    found, calm = dict(row), row["covar"] - row["delta_covar"]
    for name, loss in row.items():
        if loss is not None and name.startswith(("marginal_", "covar", "delta_covar")):
            start = calm if name.startswith("delta") else 0.0
            found[name] = math.exp(-start) - math.exp(-start - loss)
    return found


def worst_periods(row: Row) -> str:
    """Of a row of `tail_dependence`, such as: In the worst 1% of SP500's days."""
    share, span = f"{100 * (1.0 - row['confidence']):.3g}%", SPANS[row["frequency"]]
    return f"In the worst {share} of {row['market']}'s {span}s"


def valuation_total(valuations: Sequence[Row]) -> Row:
    return {name: math.fsum(row[name] for row in valuations) for name in SENSITIVITIES}


def quoted_at(valuation: Row) -> str:
    """An option's implied volatility, or a bond's yield."""
    if (volatility := valuation["implied_volatility"]) is not None:
        return f"volatility {volatility:.1%}"
    return "" if (rate := valuation["yield_to_maturity"]) is None else f"yield {rate:.2%}"


class Parts(NamedTuple):
    """At one confidence, in the columns of `headline_parts`."""

    holdings: list[Row]  # the largest part of VaR first
    cash: Row | None  # None if it is too little to be written
    total: Row

    @classmethod
    def of(cls, rows: Sequence[Row], risk: Row, money: Money) -> "Parts":
        """`risk` is the portfolio's own row, as in `latest_risk`."""
        holdings = [row for row in rows if row["symbol"] != CASH]
        holdings.sort(key=lambda row: -abs(row["component_var_exact_amount"] or 0.0))
        cash = next(row for row in rows if row["symbol"] == CASH)
        figures = risk["value_at_risk_exact_amount"], risk["expected_shortfall_exact_amount"]
        net_value = math.fsum(row["amount"] for row in rows)
        total: Row = dict(zip(PART_COLUMNS, (net_value, *figures), strict=True))
        total["var_share"] = 1.0 if figures[0] else None
        return cls(holdings, cash if round(cash["amount"], money.decimals) else None, total)
