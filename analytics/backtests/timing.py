"""Tests of VaR that look at when the breaches came."""

import math
from functools import cache

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from ..numerics.compiled import compiled
from .coverage import rate_ratio
from .tracks import NO_BREACH, TOO_FEW_DAYS, BacktestResults, Counts, Tracks

LAGS = 4
_FEWEST_DAYS = 20


def time_until_first_failure(counts: Counts, tracks: Tracks) -> BacktestResults:
    owner, day, _ = tracks.breaches
    waits, is_first = np.ones_like(counts.n), np.diff(owner, prepend=-1) > 0
    waits[owner[is_first]] = day[is_first] + 1
    results = BacktestResults.chi_squared(rate_ratio(1, waits, counts.p), 1)
    return results.unless((NO_BREACH, counts.breaches == 0))


def time_between_failures(counts: Counts, tracks: Tracks) -> BacktestResults:
    """Haas's sum, over all the waits for a breach, of the statistic of the first.

    Each term has a mean near 1.15, not 1, so the textbook chi-squared rejects ever more correct
    models as breaches mount. The p-value is from the gamma with the sum's true mean and variance.
    """
    owner, day, _ = tracks.breaches
    waits = np.where(np.diff(owner, prepend=-1) > 0, day + 1, np.diff(day, prepend=0))
    statistic = np.bincount(owner, rate_ratio(1, waits, counts.p[owner]), counts.n.size)
    statistic = np.maximum(statistic, 0.0)
    mean, variance = np.array([_moments_of_a_wait(p) for p in counts.p.tolist()]).T
    p_value = special.gammaincc(counts.breaches * mean**2 / variance, statistic * mean / variance)
    return BacktestResults(statistic, p_value).unless((NO_BREACH, counts.breaches == 0))


@cache
def _moments_of_a_wait(p: float) -> tuple[float, float]:
    p = max(p, 1e-4)  # the moments have settled by here, and the sum would grow long
    waits = np.arange(1, 30 / p)
    chances, ratios = p * (1.0 - p) ** (waits - 1), rate_ratio(1, waits, p)
    mean = np.sum(chances * ratios)
    return mean, np.sum(chances * (ratios - mean) ** 2)


def dynamic_quantile(counts: Counts, tracks: Tracks) -> BacktestResults:
    """Engle and Manganelli's: can the last four days' breaches, or VaR itself, predict a breach?

    The statistic is the explained sum of squares of (breach - p), over p(1 - p). A regressor that
    does not vary takes its degree of freedom with it.
    """
    products = np.zeros((counts.n.size, LAGS + 3, LAGS + 3))
    (owner, day, _), stops = tracks.breaches, tracks.start + tracks.n
    edges = owner.searchsorted(np.arange(counts.n.size + 1))
    _sum_products(day, edges, tracks.value_at_risk, tracks.start, stops, products)
    products += np.tril(products, -1).swapaxes(1, 2)
    n, sums = np.maximum(products[:, -1, -1], 1.0), products[:, -1, :-1]
    centred = products[:, :-1, :-1] - sums[:, :, None] * sums[:, None, :] / n[:, None, None]
    explained, used = np.zeros(n.size), np.zeros(n.size, np.int64)
    for k in range(1, LAGS + 2):  # Cholesky's steps: take each regressor out of the later ones
        varies = centred[:, k, k] > 1e-9
        unit = np.where(varies[:, None], centred[:, k] / np.sqrt(centred[:, k, k, None]), 0.0)
        centred -= unit[:, :, None] * unit[:, None]
        explained, used = explained + unit[:, 0] ** 2, used + varies
    explained += n * (sums[:, 0] / n - counts.p) ** 2
    statistic = explained / (counts.p * (1.0 - counts.p))
    results = BacktestResults.chi_squared(statistic, 1 + used)
    return results.unless((TOO_FEW_DAYS, counts.n < _FEWEST_DAYS))


@compiled
def _sum_products(
    breach_days: Integers,
    edges: Integers,
    daily_var: Floats,
    starts: Integers,
    stops: Integers,
    products: Floats,
) -> None:
    """Each track's lower triangle of X'X, for: breach, its lags, standardized VaR, and 1."""
    level, one = LAGS + 1, LAGS + 2
    for track in range(starts.size):
        breached = breach_days[edges[track] : edges[track + 1]]
        regressed, mean, squares = daily_var[starts[track] + LAGS : stops[track]], 0.0, 0.0
        for t in range(regressed.size):
            mean += regressed[t]
        mean /= regressed.size
        for t in range(regressed.size):
            squares += (regressed[t] - mean) * (regressed[t] - mean)
        varies = squares > regressed.size * (1e-9 * mean) * (1e-9 * mean)
        unit = 1.0 / math.sqrt(squares) if varies else 0.0
        products[track, level, level], products[track, one, one] = varies, regressed.size
        for i in range(breached.size):
            for lag in range(LAGS + 1):
                t = breached[i] + lag
                if not 0 <= t - LAGS < regressed.size:
                    continue
                products[track, one, lag] += 1.0
                products[track, level, lag] += (regressed[t - LAGS] - mean) * unit
                earlier = i
                while earlier >= 0 and t - breached[earlier] <= LAGS:
                    products[track, t - breached[earlier], lag] += 1.0
                    earlier -= 1
