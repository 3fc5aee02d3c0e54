"""Each holding's share of a book's risk at today's volatility."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.kernels.rescaling import volatility_now_over_then

_WORST_ONE_IN = 10


class Parts(NamedTuple):
    """Shares of the book's risk, one for each holding."""

    marginal: Floats  # for each unit of weight: times the weights, these sum to 1
    currency: Floats  # what its exchange rate brings
    standalone: Floats  # what it would bring if its own worst periods were the book's


def risk_parts(returns: Floats, from_rates: Floats, weights: Floats) -> Parts | None:
    """Shares of the loss in the worst tenth of past periods, each scaled to today's volatility.

    Both arrays have a row for each period and a column for each holding: its return in the book's
    currency, and the part that exchange rates bring. None if those periods sum to no loss.
    """
    if not len(returns):
        return None
    scales = np.column_stack([volatility_now_over_then(each.copy()) for each in returns.T])
    losses = -returns * scales
    from_rates = -from_rates * scales
    count = max(len(losses) // _WORST_ONE_IN, 1)
    worst = np.argsort(losses @ weights, stable=True)[-count:]
    by_holding = losses[worst].sum(axis=0)
    if not (total := by_holding @ weights):
        return None
    alone = np.sort(losses * weights, axis=0)[-count:].sum(axis=0)
    return Parts(by_holding / total, weights * from_rates[worst].sum(axis=0) / total, alone / total)
