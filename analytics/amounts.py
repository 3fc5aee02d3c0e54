"""From a loss as a fraction to money."""

import math

_LARGEST_EXPONENT = 500.0


def exact_amount(loss: float, position: float, *, is_log: bool, is_short: bool) -> float | None:
    """What the position loses. `position * loss` overstates a long position's log loss."""
    if not is_log:
        return position * loss
    growth = loss if is_short else -loss
    if growth > _LARGEST_EXPONENT:
        return None
    return position * (math.expm1(growth) if is_short else -math.expm1(growth))
