"""From a loss as a fraction to money."""

import math
from typing import Any

from . import warning_flags
from .models.base import Risk
from .outcomes import join_warnings

FIGURES = ("value_at_risk", "expected_shortfall")
_LARGEST_EXPONENT = 500.0


def risk_columns(risk: Risk, position: float, *, is_log: bool, is_short: bool) -> dict[str, Any]:
    """VaR and ES with their amounts, status and warning, as every table names those columns."""
    columns, flags, overflow = {}, 0, None
    for figure in FIGURES:
        if (loss := getattr(risk, figure)) is None:
            continue
        exact = exact_amount(loss, position, is_log=is_log, is_short=is_short)
        columns |= {
            figure: loss,
            f"{figure}_amount": position * loss,
            f"{figure}_exact_amount": exact,
        }
        flags |= warning_flags.above_one(loss, is_log=is_log, is_short=is_short)
        if exact is None:
            overflow = "The loss is too large for an exact amount."
    return columns | {
        "position": position,
        "status": risk.status,
        "reason": risk.reason,
        "warning": join_warnings(risk.warning, warning_flags.describe(flags), overflow),
    }


def exact_amount(loss: float, position: float, *, is_log: bool, is_short: bool) -> float | None:
    """What the position loses. `position * loss` overstates a long position's log loss."""
    if not is_log:
        return position * loss
    growth = loss if is_short else -loss
    if growth > _LARGEST_EXPONENT:
        return None
    return position * (math.expm1(growth) if is_short else -math.expm1(growth))
