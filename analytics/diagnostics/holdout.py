"""A fit's VaR against the losses that came after its sample."""

from typing import NamedTuple

from scipy import special

from ..arrays import Floats


class Holdout(NamedTuple):
    breaches: int
    p_value: float


def count_breaches(later_losses: Floats, value_at_risk: float, confidence: float) -> Holdout:
    """How many later losses exceed VaR, with the two-sided exact binomial p-value."""
    n, breaches, p = later_losses.size, int((later_losses > value_at_risk).sum()), 1.0 - confidence
    as_many = special.bdtrc(breaches - 1, n, p) if breaches else 1.0
    return Holdout(breaches, float(min(1.0, 2.0 * min(special.bdtr(breaches, n, p), as_many))))
