"""Each window's autocorrelations, with variances that hold when volatility clusters."""

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled


@compiled
def autocorrelations(
    losses: Floats, starts: Integers, ends: Integers, lags: int
) -> tuple[Floats, Floats]:
    """A row for each window and a column for each lag from 1. NaN where a window is constant."""
    estimates, variances = np.empty((ends.size, lags)), np.empty((ends.size, lags))
    for day in range(ends.size):
        window = losses[starts[day] : ends[day]]
        deviations = window - window.mean()
        squares = np.sum(deviations * deviations)
        for lag in range(1, lags + 1):
            later, total, spread = deviations[lag:], 0.0, 0.0
            for i in range(later.size):
                product = later[i] * deviations[i]
                total += product
                spread += product * product
            estimates[day, lag - 1] = total / squares
            variances[day, lag - 1] = spread / np.square(squares)
    return estimates, variances
