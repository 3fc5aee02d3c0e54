"""Which confidence to quote. `headline_risk` follows the same rule in SQL."""

from collections.abc import Iterable


def usual_first(confidences: Iterable[float]) -> list[float]:
    """The confidence nearest 99%, or the lower of two as near, and then the others, ascending."""
    ascending = sorted(set(confidences))
    usual = min(ascending, key=lambda confidence: abs(confidence - 0.99), default=None)
    return sorted(ascending, key=lambda confidence: confidence != usual)
