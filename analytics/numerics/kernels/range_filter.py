"""Volatility as a weighted sum of moving averages of the daily range and of the returns.

Everything is raised to a power of 1 or 2. The weights are refitted to each window by quasi-
likelihood, shrunk towards equal weights. No fit starts from another, so windows are independent.
"""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled, sum_of_logs
from ..newton import Search, advance, begin

FEATURES = ("constant", "fast_range", "medium_range", "slow_range", "losses", "gains")
_COUNT = len(FEATURES)
SLOWEST_DECAY = 0.98
_RETURN_DECAY = 0.9
_DECAYS = np.array([0.0, 0.6, 0.9, SLOWEST_DECAY, _RETURN_DECAY, _RETURN_DECAY])
# The averages start from the mean of this many periods, so no shorter window is fitted.
START_UP = 30

_RANGE_PER_RETURN = 2.0  # a random walk's mean range over its mean absolute return
_LONGEST_WICK = 10.0  # in recent mean absolute returns; a longer one is taken to be a bad print
_RANGE_SHARE = 0.7  # of the target; the rest is the return's
_SHRINKAGE = 50.0
_LEAST_CONSTANT = 0.001  # keeps the volatility positive
# Fisher scoring, with the expected Hessian, is safe far from the maximum but can circle it for long
# after an outlier. So the observed Hessian takes over after this many passes.
_SCORING_PASSES = 4
_NEGLIGIBLE = 1e-12  # of the returns' mean: an average of a side on which the price never moves


@compiled
def _capped_ranges(losses: Floats, ranges: Floats) -> Floats:
    """Each period's range, from its return where it has no bar."""
    capped, recent = np.empty(losses.size), 0.0
    for t in range(START_UP):
        recent += abs(losses[t]) / START_UP
    for t in range(losses.size):
        move = abs(losses[t])
        implied = _RANGE_PER_RETURN * move
        own = max(ranges[t], move) if ranges[t] > 0.0 else implied
        capped[t] = min(own, implied + _LONGEST_WICK * recent)
        recent = _RETURN_DECAY * recent + (1.0 - _RETURN_DECAY) * move
    return capped


@compiled
def _observe(losses: Floats, ranges: Floats, power: int) -> Floats:
    """What each feature averages: a row for each, and a column for each period."""
    observed, capped = np.empty((_COUNT, losses.size)), _capped_ranges(losses, ranges)
    for t in range(losses.size):
        size = capped[t] if power == 1 else capped[t] ** 2
        move = abs(losses[t]) if power == 1 else losses[t] ** 2
        observed[0, t] = 1.0
        observed[1, t] = observed[2, t] = observed[3, t] = size
        observed[4, t] = move if losses[t] > 0.0 else 0.0
        observed[5, t] = move if losses[t] < 0.0 else 0.0
    return observed


@compiled
def _moving_averages(observed: Floats) -> Floats:
    """Column t is known before period t, so there is one more column than there are periods."""
    averages = np.empty((_COUNT, observed.shape[1] + 1))
    for j in range(_COUNT):
        averages[j, 0] = _total(observed[j, :START_UP]) / START_UP
    for t in range(observed.shape[1]):
        for j in range(_COUNT):
            averages[j, t + 1] = _DECAYS[j] * averages[j, t] + (1.0 - _DECAYS[j]) * observed[j, t]
    return averages


@compiled
def _total(values: Floats) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@compiled
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@compiled
def _combine(averages: Floats, start: int, weights: Floats, units: Floats, out: Floats) -> None:
    """The weighted sum of the features, each in its unit, from period `start` on."""
    for i in range(out.size):
        out[i] = 0.0
    for j in range(_COUNT):
        weight, feature = weights[j] * units[j], averages[j, start : start + out.size]
        for i in range(out.size):
            out[i] += weight * feature[i]


@compiled
def _quasi_likelihood(
    averages: Floats, start: int, units: Floats, target: Floats, scratch: Floats, search: Search
) -> float:
    """Minus the sum of log s + target / s, less the penalty, with its derivatives."""
    n = target.size
    inverse, surprise, weighted = scratch[0, :n], scratch[1, :n], scratch[2, :n]
    _combine(averages, start, search.trial, units, surprise)
    for i in range(n):
        inverse[i], surprise[i] = 1.0 / surprise[i], target[i] - surprise[i]
    value = sum_of_logs(inverse) - _dot(target, inverse)
    for j in range(_COUNT):
        feature, offset = averages[j, start : start + n], search.trial[j] - 1.0 / _COUNT
        for i in range(n):
            weighted[i] = units[j] * feature[i] * inverse[i] * inverse[i]
        value -= _SHRINKAGE * offset * offset
        search.gradient[j] = _dot(weighted, surprise) - 2.0 * _SHRINKAGE * offset
        for i in range(n if search.passes >= _SCORING_PASSES else 0):
            weighted[i] *= 2.0 * target[i] * inverse[i] - 1.0
        for k in range(j + 1):
            search.hessian[j, k] = -units[k] * _dot(weighted, averages[k, start : start + n])
        search.hessian[j, j] -= 2.0 * _SHRINKAGE
    return value


@compiled
def _fit_window(
    observed: Floats, averages: Floats, start: int, scratch: Floats, search: Search, out: Floats
) -> None:
    """Write the power of the volatility of each period of a window, and of the one after it."""
    n = out.size - 1
    sizes, falls = observed[1, start : start + n], observed[4, start : start + n]
    rises, target = observed[5, start : start + n], scratch[3, :n]
    mean_move, mean_size = (_total(falls) + _total(rises)) / n, _total(sizes) / n
    on_move, on_size = (1.0 - _RANGE_SHARE) / mean_move, _RANGE_SHARE / mean_size
    for i in range(n):
        target[i] = on_move * (falls[i] + rises[i]) + on_size * sizes[i]
    units = np.ones(_COUNT)  # one over each feature's mean
    for j in range(1, _COUNT):
        mean = _total(averages[j, start : start + n]) / n
        units[j] = 1.0 / mean if mean > _NEGLIGIBLE * mean_move else 0.0
    for j in range(_COUNT):
        search.trial[j], search.lower[j], search.upper[j] = 1.0 / _COUNT, 0.0, math.inf
    search.lower[0] = _LEAST_CONSTANT
    begin(search)
    while advance(search, _quasi_likelihood(averages, start, units, target, scratch, search)):
        pass
    for j in range(_COUNT):
        units[j] *= mean_move
    _combine(averages, start, search.best, units, out)


@compiled
def fit_windows(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    origins: Integers,
    ranges: Floats,
    power: int,
    search: Search,
) -> tuple[Floats, Floats, Floats]:
    """Each window's weights, its volatilities in order with the next one last, and its residuals.

    The averages run from the window's origin. A window without a fit has NaN for a volatility.
    """
    longest = 1
    for day in range(ends.size):
        longest = max(longest, ends[day] - starts[day])
    weights = np.full((ends.size, _COUNT), math.nan)
    volatilities = np.full((ends.size, longest + 1), math.nan)
    residuals = np.full((ends.size, longest), math.inf)
    scratch = np.empty((4, longest))
    observed = averages = scratch
    averaged_from = -1
    for day in range(ends.size):
        origin, window = origins[day], losses[starts[day] : ends[day]]
        if window.size < START_UP:
            continue
        if origin != averaged_from:
            last = day
            while last + 1 < ends.size and origins[last + 1] == origin:
                last += 1
            observed = _observe(losses[origin : ends[last]], ranges[origin : ends[last]], power)
            averages, averaged_from = _moving_averages(observed), origin
        own, out = volatilities[day, : window.size + 1], residuals[day]
        _fit_window(observed, averages, starts[day] - origin, scratch, search, own)
        for i in range(own.size):
            own[i] = own[i] if power == 1 else math.sqrt(own[i])
            own[i] = own[i] if search.converged else math.nan
        for i in range(window.size):
            out[i] = window[i] / own[i]
        for j in range(_COUNT):
            weights[day, j] = search.best[j]
    return weights, volatilities, residuals
