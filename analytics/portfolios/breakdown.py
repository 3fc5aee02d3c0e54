"""What every model of a portfolio gives at one confidence."""

from dataclasses import dataclass

from ..amounts import Valuation
from ..arrays import Floats
from ..models.base import Risk


@dataclass(frozen=True)
class Breakdown:
    """The marginals, times the weights, sum to the total."""

    total: Risk
    undiversified: Risk  # if all holdings had their worst periods together
    marginal_var: Floats | None = None
    marginal_es: Floats | None = None
    # From a log loss to money, unless the loss is already the log of the portfolio's own return.
    valuation: Valuation | None = None
