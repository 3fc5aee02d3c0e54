"""Maximum likelihood for the GPD, which reduces to one dimension in theta = xi / scale.

Given theta, the best xi is the mean of log(1 + theta * y). Excesses are divided by the largest,
and the search runs in log(1 + theta), so that every point of it lies inside the support.
"""

import math

import numpy as np

from ... import outcomes
from ...arrays import Floats, Integers
from ..compiled import compiled
from ..elementary import sum_of_logs
from ..newton import Search, advance, begin
from ..sorted_window import count_up_to, slide, value_at

MIN_EXCEEDANCES = 10
MAX_XI = 5.0
_SEARCH_RANGE = 30.0


@compiled
def profile_scale(excesses: Floats, theta: float, scratch: Floats) -> tuple[float, float, float]:
    """The best scale at theta, the mean of log(1 + theta * y) / theta, and its two derivatives."""
    first = second = third = 0.0
    if abs(theta) < 1e-3:  # the closed form cancels here, so take its series
        for i in range(excesses.size):
            y = excesses[i]
            a = theta * y
            first += y * (1.0 + a * (-1 / 2 + a * (1 / 3 + a * (-1 / 4 + a / 5))))
            second += y * y * (-1 / 2 + a * (2 / 3 + a * (-3 / 4 + a * 4 / 5)))
            third += y * y * y * (2 / 3 + a * (-3 / 2 + a * 12 / 5))
        return first / excesses.size, second / excesses.size, third / excesses.size
    for i in range(excesses.size):
        scratch[i] = 1.0 + theta * excesses[i]
        damped = excesses[i] / scratch[i]
        first += damped
        second += damped * damped
    scale = sum_of_logs(scratch) / (excesses.size * theta)
    slope = (first / excesses.size - scale) / theta
    return scale, slope, -(second / excesses.size + 2.0 * slope) / theta


@compiled
def _log_likelihood(excesses: Floats, scratch: Floats, search: Search) -> float:
    k, theta = excesses.size, math.expm1(search.trial[0])
    scale, slope, curvature = profile_scale(excesses, theta, scratch)
    in_theta = -k * (slope / scale + scale + theta * slope)
    twice_in_theta = -k * (
        curvature / scale - np.square(slope / scale) + 2 * slope + theta * curvature
    )
    search.gradient[0] = (1.0 + theta) * in_theta
    search.hessian[0, 0] = np.square(1.0 + theta) * twice_in_theta + search.gradient[0]
    return -k * (math.log(scale) + theta * scale + 1.0)


@compiled
def fit_excesses(
    excesses: Floats, scratch: Floats, search: Search
) -> tuple[int, float, float, float]:
    """Return the outcome, scale, xi and log-likelihood. Overwrites `excesses`."""
    k, largest, mean, mean_square = excesses.size, 0.0, 0.0, 0.0
    for i in range(k):
        largest = max(largest, excesses[i])
    for i in range(k):
        excesses[i] /= largest
        mean += excesses[i]
        mean_square += np.square(excesses[i])
    mean, mean_square = mean / k, mean_square / k
    if not mean_square - mean * mean > 1e-12:
        return outcomes.THIN_TAIL, math.nan, math.nan, math.nan

    moment_theta = (mean_square - 2.0 * mean * mean) / (mean * mean_square)
    search.trial[0] = math.log1p(max(moment_theta, -0.7))
    search.lower[0], search.upper[0] = -_SEARCH_RANGE, _SEARCH_RANGE
    is_open = begin(search)
    while is_open:
        is_open = advance(search, _log_likelihood(excesses, scratch, search))
    theta = math.expm1(search.best[0])
    scale = profile_scale(excesses, theta, scratch)[0]
    xi = theta * scale
    if xi <= -1.0 or search.best[0] <= -_SEARCH_RANGE:
        # Below xi = -1 the likelihood is unbounded; at -1 the best fit is the uniform.
        return outcomes.ON_BOUNDARY, largest, -1.0, -k * math.log(largest)
    if xi > MAX_XI:  # losses tied with the threshold give excesses near zero
        return outcomes.TIED, math.nan, math.nan, math.nan
    code = outcomes.OK if search.converged else outcomes.NOT_CONVERGED
    return code, scale * largest, xi, -k * (math.log(scale * largest) + xi + 1.0)


@compiled
def fit_windows(
    losses: Floats, starts: Integers, ends: Integers, buffer: Floats, level: float, search: Search
) -> tuple[Integers, Floats]:
    """For each window: the outcome, and (threshold, scale, xi, exceedance rate, log-likelihood)."""
    codes, fits = np.empty(ends.size, np.uint8), np.empty((ends.size, 5))
    excesses, scratch = np.empty(buffer.size), np.empty(buffer.size)
    for day in range(ends.size):
        ascending = slide(buffer, losses, starts, ends, day)
        threshold = value_at(ascending, (ascending.size - 1) * level)
        tail = ascending[count_up_to(ascending, threshold) :]
        for i in range(tail.size):
            excesses[i] = tail[i] - threshold
        codes[day], fits[day, 0] = outcomes.THIN_TAIL, threshold
        fits[day, 3] = tail.size / ascending.size
        if tail.size >= MIN_EXCEEDANCES:
            codes[day], fits[day, 1], fits[day, 2], fits[day, 4] = fit_excesses(
                excesses[: tail.size], scratch[: tail.size], search
            )
    return codes, fits
