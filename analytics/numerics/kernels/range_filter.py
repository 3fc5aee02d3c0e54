"""Volatility as a weighted sum of moving averages of the daily range and of the returns.

Everything is raised to a power of 1 or 2. The weights are refitted to each window by quasi-
likelihood, shrunk towards equal weights. A search starts from those, or from the last fit that did.
"""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled, exact
from ..elementary import sum_of_logs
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
_NEGLIGIBLE = 1e-12  # of the returns' mean: an average of a side on which the price never moves


@exact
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


@exact
def _observe(losses: Floats, ranges: Floats, power: int) -> Floats:
    """What each feature averages: a row for each, and a column for each period."""
    observed, capped = np.empty((_COUNT, losses.size)), _capped_ranges(losses, ranges)
    for t in range(losses.size):
        size = capped[t] if power == 1 else np.square(capped[t])
        move = abs(losses[t]) if power == 1 else np.square(losses[t])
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
def _features(averages: Floats, start: int, n: int) -> tuple[Floats, ...]:
    """All but the constant, for n periods from `start` on."""
    end = start + n
    fast, medium, slow = averages[1, start:end], averages[2, start:end], averages[3, start:end]
    return fast, medium, slow, averages[4, start:end], averages[5, start:end]


@compiled
def _in_units(weights: Floats, units: Floats) -> tuple[float, ...]:
    w0, w1, w2 = weights[0] * units[0], weights[1] * units[1], weights[2] * units[2]
    return w0, w1, w2, weights[3] * units[3], weights[4] * units[4], weights[5] * units[5]


@compiled
def _combine(averages: Floats, start: int, weights: Floats, units: Floats, out: Floats) -> None:
    """The weighted sum of the features, each in its unit, from period `start` on."""
    f1, f2, f3, f4, f5 = _features(averages, start, out.size)
    w0, w1, w2, w3, w4, w5 = _in_units(weights, units)
    for i in range(out.size):
        out[i] = w0 + w1 * f1[i] + w2 * f2[i] + w3 * f3[i] + w4 * f4[i] + w5 * f5[i]


@compiled
def _sum_pairs(averages: Floats, start: int, terms: Floats, sums: Floats) -> None:
    """The terms' sum of products with each pair of features, as a lower triangle.

    Here and below the sums are named one by one, so that one pass keeps them all in registers.
    """
    f1, f2, f3, f4, f5 = _features(averages, start, terms.size)
    s00 = s10 = s20 = s30 = s11 = s21 = s22 = s31 = s32 = s33 = 0.0
    for i in range(terms.size):
        term, x1, x2, x3 = terms[i], f1[i], f2[i], f3[i]
        t1, t2, t3 = term * x1, term * x2, term * x3
        s00, s10, s20, s30 = s00 + term, s10 + t1, s20 + t2, s30 + t3
        s11, s21, s22 = s11 + t1 * x1, s21 + t2 * x1, s22 + t2 * x2
        s31, s32, s33 = s31 + t3 * x1, s32 + t3 * x2, s33 + t3 * x3
    s40 = s41 = s42 = s43 = s44 = s50 = s51 = s52 = s53 = s54 = s55 = 0.0
    for i in range(terms.size):  # a second pass, as there are not registers for all 21
        t4, t5 = terms[i] * f4[i], terms[i] * f5[i]
        s44, s54, s55 = s44 + t4 * f4[i], s54 + t5 * f4[i], s55 + t5 * f5[i]
        s40, s41, s42, s43 = s40 + t4, s41 + t4 * f1[i], s42 + t4 * f2[i], s43 + t4 * f3[i]
        s50, s51, s52, s53 = s50 + t5, s51 + t5 * f1[i], s52 + t5 * f2[i], s53 + t5 * f3[i]
    sums[0, 0], sums[1, 0], sums[1, 1] = s00, s10, s11
    sums[2, 0], sums[2, 1], sums[2, 2] = s20, s21, s22
    sums[3, 0], sums[3, 1], sums[3, 2], sums[3, 3] = s30, s31, s32, s33
    sums[4, 0], sums[4, 1], sums[4, 2], sums[4, 3], sums[4, 4] = s40, s41, s42, s43, s44
    sums[5, 0], sums[5, 1], sums[5, 2] = s50, s51, s52
    sums[5, 3], sums[5, 4], sums[5, 5] = s53, s54, s55


@compiled
def _quasi_likelihood(
    averages: Floats, start: int, target: Floats, is_near: bool, scratch: Floats, search: Search
) -> float:
    """Minus the sum of log s + target / s, less the penalty, with its derivatives."""
    n, gradient = target.size, search.gradient
    level, bend, units = scratch[0, :n], scratch[1, :n], scratch[3]
    # Far from the maximum, the first step takes the expected Hessian, which is safe.
    observed = 2.0 if is_near or search.passes else 0.0
    f1, f2, f3, f4, f5 = _features(averages, start, n)
    w0, w1, w2, w3, w4, w5 = _in_units(search.trial, units)
    ratios = s0 = s1 = s2 = s3 = s4 = s5 = 0.0
    for i in range(n):
        x1, x2, x3, x4, x5 = f1[i], f2[i], f3[i], f4[i], f5[i]
        level[i] = w0 + w1 * x1 + w2 * x2 + w3 * x3 + w4 * x4 + w5 * x5
        inverse = 1.0 / level[i]
        ratio = target[i] * inverse
        score = ratio * inverse - inverse
        bend[i] = inverse * (inverse + observed * score)
        ratios += ratio
        s0, s1, s2 = s0 + score, s1 + score * x1, s2 + score * x2
        s3, s4, s5 = s3 + score * x3, s4 + score * x4, s5 + score * x5
    value = -ratios - sum_of_logs(level)
    gradient[0], gradient[1], gradient[2] = s0, s1, s2
    gradient[3], gradient[4], gradient[5] = s3, s4, s5
    # In every pass: the last step is taken unchecked, and an older Hessian would cost it digits.
    _sum_pairs(averages, start, bend, search.hessian)
    return value - _penalize(search, units)


@exact
def _penalize(search: Search, units: Floats) -> float:
    """Turn the sums into derivatives in the weights, with those of the penalty. Return that."""
    penalty = 0.0
    for j in range(_COUNT):
        offset = search.trial[j] - 1.0 / _COUNT
        penalty += _SHRINKAGE * offset * offset
        search.gradient[j] = units[j] * search.gradient[j] - 2.0 * _SHRINKAGE * offset
        for k in range(j + 1):
            search.hessian[j, k] *= -units[j] * units[k]
        search.hessian[j, j] -= 2.0 * _SHRINKAGE
    return penalty


@exact
def _is_cut_short(search: Search) -> bool:
    """Whether a bound stopped the last step, which leaves the other weights short of the top."""
    is_cut = False
    for j in range(_COUNT):
        is_cut |= search.step[j] < 0.0 and search.best[j] <= search.lower[j]
    return is_cut


@compiled
def _fit_window(
    observed: Floats,
    averages: Floats,
    start: int,
    is_near: bool,
    scratch: Floats,
    search: Search,
    out: Floats,
) -> None:
    """Write the power of the volatility of each period of a window, and of the one after it.

    The search starts from `search.trial`, which `is_near` the maximum if it is another window's.
    """
    n = out.size - 1
    sizes, falls = observed[1, start : start + n], observed[4, start : start + n]
    rises, target = observed[5, start : start + n], scratch[2, :n]
    mean_move, mean_size = (_total(falls) + _total(rises)) / n, _total(sizes) / n
    on_move, on_size = (1.0 - _RANGE_SHARE) / mean_move, _RANGE_SHARE / mean_size
    for i in range(n):
        target[i] = on_move * (falls[i] + rises[i]) + on_size * sizes[i]
    units = scratch[3]  # one over each feature's mean
    units[0] = 1.0
    for j in range(1, _COUNT):
        mean = _total(averages[j, start : start + n]) / n
        units[j] = 1.0 / mean if mean > _NEGLIGIBLE * mean_move else 0.0
    for j in range(_COUNT):
        search.lower[j], search.upper[j] = 0.0, math.inf
    search.lower[0] = _LEAST_CONSTANT
    for _ in range(_COUNT):
        is_open = begin(search)
        while is_open:
            value = _quasi_likelihood(averages, start, target, is_near, scratch, search)
            is_open = advance(search, value)
        if not (search.converged and _is_cut_short(search)):
            break
        is_near = True
    for j in range(_COUNT):
        units[j] *= mean_move
    _combine(averages, start, search.best, units, out)


def fit_windows(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    origins: Integers,
    restarts: Integers,
    rows: Integers,
    ranges: Floats,
    power: int,
    search: Search,
    residuals: Floats,
    past: Floats,
) -> tuple[Floats, Floats]:
    """Each window's weights and next volatility, or NaN. The averages run from its origin.

    It writes `residuals` and `past` as `run_filters` does. A window's results go in its row of
    `rows`, where those of the next may replace them.
    """
    found = np.empty((len(residuals), _COUNT)), np.empty(len(residuals))
    windows = starts, ends, origins, restarts, rows
    fit_in_turn(losses, *windows, ranges, power, search, residuals, past, *found)
    return found


@compiled
def fit_in_turn(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    origins: Integers,
    restarts: Integers,
    rows: Integers,
    ranges: Floats,
    power: int,
    search: Search,
    residuals: Floats,
    past: Floats,
    weights: Floats,
    volatilities: Floats,
) -> None:
    scratch = np.empty((4, residuals.shape[1]))
    observed = averages = scratch
    averaged_from, has_start, first_weights = -1, False, np.empty(_COUNT)
    for day in range(ends.size):
        origin, window, row = origins[day], losses[starts[day] : ends[day]], rows[day]
        is_long, has_start = window.size >= START_UP, has_start and not restarts[day]
        _fill(residuals[row, window.size if is_long else 0 :], math.inf)
        if not is_long:
            _fill(weights[row], math.nan)
            volatilities[row] = math.nan
            continue
        if origin != averaged_from:
            last = day
            while last + 1 < ends.size and origins[last + 1] == origin:
                last += 1
            observed = _observe(losses[origin : ends[last]], ranges[origin : ends[last]], power)
            averages, averaged_from = _moving_averages(observed), origin
        own, out = past[row % len(past), : window.size + 1], residuals[row]
        for j in range(_COUNT):
            search.trial[j] = first_weights[j] if has_start else 1.0 / _COUNT
        _fit_window(observed, averages, starts[day] - origin, has_start, scratch, search, own)
        if not search.converged:
            _fill(own, math.nan)
        for i in range(own.size if power == 2 else 0):
            own[i] = math.sqrt(own[i])
        for i in range(window.size):
            out[i] = window[i] / own[i]
        for j in range(_COUNT):
            weights[row, j] = search.best[j]
        volatilities[row] = own[window.size]
        if restarts[day] and search.converged:
            has_start = True
            for j in range(_COUNT):
                first_weights[j] = search.best[j]


@exact
def _fill(values: Floats, value: float) -> None:
    for i in range(values.size):
        values[i] = value
