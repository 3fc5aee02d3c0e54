"""A row of `limits` in words."""

from ..warehouse.duck import Row
from .formats import SPANS, counted, level

# A file of an earlier format has no horizons.
LIMITS = """
select limits.* replace (coalesce(horizon, 1) as horizon), coalesce(frequency, 'daily') as frequency
from limits left join series using (symbol)
order by measure desc
"""
MEASURES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}
_LIMITED = MEASURES | {"value_at_risk_share": "VaR", "relative_value_at_risk": "relative VaR"}


def limit_name(limit: Row) -> str:
    """Such as 99% VaR, or 20-day 99% relative VaR."""
    span = f"{limit['horizon']}-{SPANS[limit['frequency']]} " * (limit["horizon"] > 1)
    return f"{span}{level(limit['confidence'])} {_LIMITED[limit['measure']]}"


def limit_size(limit: Row, currency: str | None) -> str:
    """As it was set."""
    if limit["measure"] == "value_at_risk_share":
        return f"{100 * limit['limit_ratio']:.10g}% of net value"
    if limit["measure"] == "relative_value_at_risk":
        return f"{limit['limit_ratio']:.10g} times the benchmark's"
    return f"{limit['limit_amount']:,.15g} {currency or ''}".rstrip()


def limit_figure(limit: Row, amount: float) -> str:
    """This amount in the unit of a limit that is not in money."""
    ratio = limit["limit_ratio"] * amount / limit["limit_amount"]
    return f"{ratio:.1%}" if limit["measure"] == "value_at_risk_share" else f"{ratio:.2f}"


def limit_use(limit: Row, amount: float | None, currency: str | None) -> str:
    """How much of it this amount takes, such as: 81.4% of 50,000 USD used."""
    most, written = limit["limit_amount"], limit_size(limit, currency)
    if amount is None or most is None:
        return f"{written}, unchecked"
    use = f"{amount / most:,.1%} of {written} used"
    if limit["limit_ratio"]:
        use = f"{limit_figure(limit, amount)} against {written}, {amount / most:,.1%} used"
    return use + ", EXCEEDED" * (amount > most)


def excess_run(limit: Row) -> str:
    """Nothing on its first day."""
    days, span = limit["days_exceeded"] or 0, SPANS[limit["frequency"]]
    published = counted(days, f"published {span}")
    return f" for {published} in a row, since {limit['exceeded_since']}" * (days > 1)


def limit_standing(limit: Row, currency: str | None) -> str:
    """Its name and use, and why that is missing or out of date."""
    use = limit_use(limit, limit["amount"], currency) + excess_run(limit)
    return f"{limit_name(limit)}: {use}. {limit['reason'] or ''}".rstrip()
