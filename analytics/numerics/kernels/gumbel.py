"""The Gumbel likelihood of each row of y, which is never negative."""

import math

import numpy as np

from ...arrays import Floats
from ..compiled import compiled
from ..elementary import vector_exp


@compiled
def best_decays(y: Floats, means: Floats) -> Floats:
    """One over each row's best scale: Newton's method on its equation, which is monotone."""
    scales = np.empty(means.size)
    for row in range(means.size):
        squares = 0.0
        for i in range(y.shape[1]):
            squares += np.square(y[row, i] - means[row])
        scales[row] = math.sqrt(6.0 * squares / y.shape[1]) / math.pi
    for _ in range(30):
        is_settled = True
        for row in range(means.size):
            scale, total, first, second = scales[row], 0.0, 0.0, 0.0
            for i in range(y.shape[1]):
                weight = vector_exp(-y[row, i] / scale)
                total += weight
                first += weight * y[row, i]
                second += weight * np.square(y[row, i])
            first, second = first / total, second / total
            step = (scale - means[row] + first) / (
                1.0 + (second - np.square(first)) / np.square(scale)
            )
            scales[row] = max(scale - step, 0.1 * scale)
            is_settled &= abs(step) < 1e-3 * scales[row]
        if is_settled:
            break
    for row in range(means.size):
        scales[row] = 1.0 / scales[row]
    return scales


@compiled
def best_log_rates(y: Floats, decays: Floats) -> Floats:
    """The best log rate of exceeding zero, for each row of y at each of that row's decays."""
    log_rates = np.empty(decays.shape)
    for row in range(decays.shape[0]):
        for column in range(decays.shape[1]):
            total = 0.0
            for i in range(y.shape[1]):
                total += vector_exp(-decays[row, column] * y[row, i])
            log_rates[row, column] = -math.log(total / y.shape[1])
    return log_rates
