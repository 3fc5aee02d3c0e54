"""The distribution of a window's residuals: empirical, with a predictive GPD over the top tenth.

The i-th smallest of n residuals has probability i / (n + 1), with linear interpolation. So
the k largest and the space above them hold (k + 1) / (n + 1), which is the tail's share.
"""

import math
from typing import Any

import numpy as np

from ...arrays import Floats, Integers, Values
from ..compiled import compiled
from ..sorted_window import count_up_to, value_at
from .predictive_gpd import Prior, Tail, excess_passed, fit_tail, mean_overshoot, survival

MIN_EXCEEDANCES = 10
TAIL_DIVISOR = 10

Tails = Any  # an array of TAIL records, one a window


@compiled
def fit_tails(ascending: Floats, counts: Integers, prior: Prior, tails: Tails) -> None:
    """Fit the first `counts[day]` residuals of each row. Too thin a tail keeps k = 0."""
    excesses = np.empty(ascending.shape[1])
    for day in range(counts.size):
        n = counts[day]
        if n // TAIL_DIVISOR < MIN_EXCEEDANCES:
            continue
        residuals = ascending[day, :n]
        threshold, first = residuals[n - n // TAIL_DIVISOR - 1], n - n // TAIL_DIVISOR
        while first < n and residuals[first] <= threshold:
            first += 1
        above = residuals[first:]
        for i in range(above.size):
            excesses[i] = above[i] - threshold
        if above.size >= MIN_EXCEEDANCES:
            fit_tail(excesses[: above.size], prior, tails[day])


@compiled
def quantile(residuals: Floats, tail: Tail, level: float) -> Values:
    slots = residuals.size + 1.0
    chance = (1.0 - level) * slots / (tail.k + 1.0)
    if chance >= 1.0:
        return value_at(residuals, level * slots - 1.0)
    return residuals[residuals.size - tail.k - 1] + excess_passed(tail, chance)


@compiled
def cdf(residuals: Floats, tail: Tail, residual: float) -> float:
    """Ties take the middle of their ranks, and a new lowest residual takes half a rank."""
    slots, excess = residuals.size + 1.0, residual - residuals[residuals.size - tail.k - 1]
    if excess > 0.0:
        return 1.0 - survival(tail, excess)[0] * (tail.k + 1.0) / slots
    rank = count_up_to(residuals, residual)
    if rank == 0:
        return 0.5 / slots
    below = residuals[rank - 1]
    if below < residual:
        return (rank + (residual - below) / (residuals[rank] - below)) / slots
    return 0.5 * (count_up_to(residuals, np.nextafter(residual, -math.inf)) + 1 + rank) / slots


@compiled
def _tail_mean(residuals: Floats, tail: Tail, level: float, start: float) -> float:
    """The mean of the quantiles above `level`, where the quantile is `start`."""
    slots, last = residuals.size + 1.0, residuals.size - tail.k - 1
    if start > residuals[last]:
        return start + mean_overshoot(tail, start - residuals[last])
    # The area between the quantile function and `start`: the tail's, then the body's trapezoids.
    area = (tail.k + 1.0) * (residuals[last] - start + mean_overshoot(tail, 0.0))
    place, height = level * slots - 1.0, 0.0
    for i in range(max(math.ceil(place), 0), last + 1):
        area += 0.5 * (i - place) * (height + residuals[i] - start)
        place, height = float(i), residuals[i] - start
    return start + area / (slots * (1.0 - level))


@compiled
def quantiles_and_means(
    ascending: Floats, counts: Integers, tails: Tails, levels: Floats, starts: Floats, means: Floats
) -> None:
    """For each window that has a tail, write each level's quantile and the mean beyond it."""
    for day in range(counts.size):
        residuals, tail = ascending[day, : counts[day]], tails[day]
        for i in range(levels.size if tail.k else 0):
            starts[day, i] = quantile(residuals, tail, levels[i])
            means[day, i] = _tail_mean(residuals, tail, levels[i], starts[day, i])


@compiled
def _sum_of_quantiles(
    ascending: Any, counts: Integers, tails: Any, weights: Floats, day: int, level: float
) -> float:
    total = 0.0
    for member in range(len(ascending)):
        residuals = ascending[member][day, : counts[day]]
        total += weights[day, member] * quantile(residuals, tails[member][day], level)
    return total


@compiled
def cdfs(ascending: Floats, counts: Integers, tails: Tails, residuals: Floats) -> Floats:
    """Each window's distribution function at its own residual."""
    levels = np.empty(counts.size)
    for day in range(counts.size):
        levels[day] = math.nan
        if tails[day].k and not math.isnan(residuals[day]):
            levels[day] = cdf(ascending[day, : counts[day]], tails[day], residuals[day])
    return levels


@compiled
def invert_sum(
    ascending: Any, counts: Integers, tails: Any, weights: Floats, targets: Floats, bounds: Floats
) -> Floats:
    """The level at which a weighted sum of the members' quantiles reaches each window's target.

    It lies between the window's two `bounds`. The search is the Illinois form of false position,
    in -log(1 - level), along which a tail's quantile is nearly straight.
    """
    levels = np.empty(counts.size)
    for day in range(counts.size):
        levels[day] = 0.5 * (bounds[day, 0] + bounds[day, 1])
        if not bounds[day, 0] < bounds[day, 1]:
            continue
        old, new = -math.log(1.0 - bounds[day, 0]), -math.log(1.0 - bounds[day, 1])
        old_miss = new_miss = 0.0
        for side in range(2):  # one call, since each is compiled anew
            reached = _sum_of_quantiles(ascending, counts, tails, weights, day, bounds[day, side])
            old_miss, new_miss = new_miss, reached - targets[day]
        if not old_miss < 0.0 < new_miss:
            if old_miss != new_miss:
                levels[day] = bounds[day, 0] if old_miss >= 0.0 else bounds[day, 1]
            continue
        for _ in range(100):
            step = new_miss * (old - new) / (new_miss - old_miss)
            levels[day] = 1.0 - math.exp(-new - step)
            if abs(step) < 1e-10:
                break
            reached = _sum_of_quantiles(ascending, counts, tails, weights, day, levels[day])
            if (reached > targets[day]) != (new_miss > 0.0):
                old, old_miss = new, new_miss
            else:
                old_miss *= 0.5
            new, new_miss = new + step, reached - targets[day]
    return levels
