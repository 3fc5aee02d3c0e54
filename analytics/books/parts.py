"""Each holding's share of a book's risk at today's volatility."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats

_DECAY = 0.94
_WORST_ONE_IN = 10
# As for a series, a longer run of unchanged prices is stale, and leaves the variance as it is.
_LONGEST_CALM = 5
# As a share of the window's variance. It keeps one move after a lull from deciding the shares.
_SMALLEST_VARIANCE = 0.01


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
    scales = _volatility_now_over_then(returns)
    losses = -returns * scales
    from_rates = -from_rates * scales
    count = max(len(losses) // _WORST_ONE_IN, 1)
    worst = np.argsort(losses @ weights, stable=True)[-count:]
    by_holding = losses[worst].sum(axis=0)
    if not (total := by_holding @ weights):
        return None
    alone = np.sort(losses * weights, axis=0)[-count:].sum(axis=0)
    return Parts(by_holding / total, weights * from_rates[worst].sum(axis=0) / total, alone / total)


def _volatility_now_over_then(returns: Floats) -> Floats:
    squares = returns**2
    variances = np.empty((len(returns) + 1, returns.shape[1]))
    variances[0], calm = squares.mean(axis=0), np.zeros(returns.shape[1])
    for period, square in enumerate(squares):
        calm = np.where(square == 0.0, calm + 1, 0)
        updated = _DECAY * variances[period] + (1.0 - _DECAY) * square
        variances[period + 1] = np.where(calm > _LONGEST_CALM, variances[period], updated)
    variances = np.maximum(variances, _SMALLEST_VARIANCE * variances[0] + np.finfo(float).tiny)
    return np.sqrt(variances[-1] / variances[:-1])
