"""A row of `limits` in words."""

from ..warehouse.duck import Row
from .formats import level

_MEASURES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}


def limit_name(limit: Row) -> str:
    """Such as 99% VaR."""
    return f"{level(limit['confidence'])} {_MEASURES[limit['measure']]}"


def limit_use(limit: Row, money: float | None) -> str:
    """How much of the limit this amount takes."""
    if money is None:
        return "no figure"
    most = limit["limit_amount"]
    return f"{money / most:.1%} of {most:,.15g} used{', EXCEEDED' if money > most else ''}"


def limit_standing(limit: Row) -> str:
    """Its stored use, and why that is missing or out of date."""
    return f"{limit_use(limit, limit['amount'])}. {limit['reason'] or ''}".rstrip()
