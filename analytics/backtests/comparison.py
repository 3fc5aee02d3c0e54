"""Whether one model's losses are lower than another's by more than chance."""

import math
from functools import cache

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from ..numerics.compiled import compiled
from ..numerics.seeds import generator_for

RESAMPLES = 1000
_MOST_BLOCKS, _SHORTEST_BLOCK = 100, 5


def diebold_mariano(scores: Floats, best: int) -> tuple[Floats, Floats]:
    """Each row's statistic against the best row, with a two-sided p-value; NaN if they are equal.

    The variance is Newey and West's, with their 4 (n / 100)^(2/9) lags.
    """
    lags = int(4.0 * (scores.shape[1] / 100.0) ** (2.0 / 9.0))
    statistics = np.array([_studentized_mean(row - scores[best], lags) for row in scores])
    return statistics, 2.0 * special.ndtr(-np.abs(statistics))


@compiled
def _studentized_mean(differences: Floats, lags: int) -> float:
    n, mean, variance = differences.size, 0.0, 0.0
    for t in range(n):
        mean += differences[t]
    mean /= n
    for t in range(n):
        differences[t] -= mean
    for lag in range(lags + 1):
        later, covariance = differences[lag:], 0.0
        for t in range(later.size):
            covariance += later[t] * differences[t]
        variance += covariance * (2.0 * (1.0 - lag / (lags + 1.0)) if lag else 1.0)
    return mean * n / math.sqrt(variance) if variance > 0.0 else math.nan


def confidence_set_p_values(scores: Floats) -> Floats:
    """Hansen, Lunde and Nason's model confidence set, by the range statistic. One row a model.

    The bootstrap draws whole blocks that do not overlap. Each is summed once, so a resample costs
    a hundred additions however long the history is.
    """
    n, means = scores.shape[1], scores.mean(axis=1)
    blocks = min(_MOST_BLOCKS, n // _SHORTEST_BLOCK)
    edges = np.arange(blocks + 1) * n // blocks
    block_errors = np.add.reduceat(scores, edges[:-1], axis=1) - np.outer(means, np.diff(edges))
    errors, deviations = _resample(block_errors / n, _block_draws(blocks))
    # Two models whose scores differ by a constant have no deviation: any gap between them is real.
    deviations = np.maximum(deviations, 1e-12 * np.max(np.abs(means)) + 1e-300)
    gaps = (means[:, None] - means) / deviations

    order, statistics, left = [], [], gaps.copy()
    for _ in range(means.size):
        worst = int(left.argmax()) // means.size
        order.append(worst)
        statistics.append(left[worst].max())
        left[worst] = left[:, worst] = -np.inf
    p_values = np.empty(means.size)
    in_turn = _exceedance_shares(errors, deviations, np.array(order), np.array(statistics))
    p_values[order] = np.maximum.accumulate(in_turn)
    return p_values


@cache
def _block_draws(blocks: int) -> Floats:
    """How often each block is drawn in each resample. Every comparison uses the same draws."""
    generator = generator_for("model confidence set", blocks)
    draws = generator.multinomial(blocks, np.full(blocks, 1.0 / blocks), RESAMPLES)
    return np.ascontiguousarray(draws.T, dtype=np.float64)


@compiled
def _resample(block_errors: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Each model's mean in each resample, less its own, and the deviation of each pair's gap."""
    models = block_errors.shape[0]
    errors, deviations = np.zeros((models, RESAMPLES)), np.zeros((models, models))
    for model in range(models):
        for block in range(draws.shape[0]):
            error = block_errors[model, block]
            for resample in range(RESAMPLES):
                errors[model, resample] += error * draws[block, resample]
        for other in range(model):
            squares = 0.0
            for resample in range(RESAMPLES):
                squares += (errors[model, resample] - errors[other, resample]) ** 2
            deviations[model, other] = deviations[other, model] = math.sqrt(squares / RESAMPLES)
    return errors, deviations


@compiled
def _exceedance_shares(
    errors: Floats, deviations: Floats, order: Integers, statistics: Floats
) -> Floats:
    """The p-value of each elimination. Going backwards, each adds one model's pairs to the last."""
    shares, largest = np.empty(order.size), np.zeros(RESAMPLES)
    for turn in range(order.size - 1, -1, -1):
        model, reached = order[turn], 0
        for other in order[turn + 1 :]:
            unit = 1.0 / deviations[model, other]
            for resample in range(RESAMPLES):
                gap = abs(errors[model, resample] - errors[other, resample]) * unit
                largest[resample] = max(largest[resample], gap)
        for resample in range(RESAMPLES):
            reached += largest[resample] >= statistics[turn]
        shares[turn] = reached / RESAMPLES
    return shares
