"""What brings each past return to today's volatility."""

import numpy as np

from ...arrays import Floats
from ..compiled import exact

_DECAY = 0.94
# As for a series, a longer run of unchanged prices is stale, and leaves the variance as it is.
_LONGEST_CALM = 5
# As a share of the window's variance. It keeps one move after a lull from deciding the figures.
_SMALLEST_VARIANCE = 0.01
_TINY = float(np.finfo(float).tiny)


@exact
def volatility_now_over_then(returns: Floats) -> Floats:
    """By an exponentially weighted variance, which starts at the mean square."""
    variances, calm = np.empty(returns.size + 1), 0
    variances[0] = np.square(returns).sum() / returns.size
    for period in range(returns.size):
        square = np.square(returns[period])
        calm = calm + 1 if square == 0.0 else 0
        updated = _DECAY * variances[period] + (1.0 - _DECAY) * square
        variances[period + 1] = variances[period] if calm > _LONGEST_CALM else updated
    variances = np.maximum(variances, _SMALLEST_VARIANCE * variances[0] + _TINY)
    return np.sqrt(variances[-1] / variances[:-1])
