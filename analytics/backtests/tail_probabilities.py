"""Tests of the whole tail beyond VaR, from each forecast's distribution function at its loss."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from ..numerics.compiled import compiled, exact
from .shortfall import TrackMoments
from .tracks import NO_BREACH, TOO_FEW_DAYS, BacktestResults, Counts, NoResult, Tracks

LAGS = 5
_FEWEST_DAYS = 20
_MOST_STEPS = 100
_UNBOUNDED = NoResult("undefined", "Every loss lay at the same point of its forecast's tail.")


@dataclass(frozen=True)
class TailDays:
    """The days of each track whose `pit` is above the confidence, one track after another."""

    owner: Integers
    day: Integers
    pit: Floats

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        owner, day, place = tracks.days_where(tracks.pit > tracks.confidence.min())
        pit = tracks.pit[place % tracks.pit.size]
        is_beyond = pit > tracks.confidence[owner]
        return cls(owner[is_beyond], day[is_beyond], pit[is_beyond])

    def violations(self, counts: Counts) -> Floats:
        """How far into the tail each day reached, from 0 to 1. On other days it is 0."""
        return (self.pit - counts.confidence[self.owner]) / counts.p[self.owner]


def du_escanciano(counts: Counts, tail: TailDays) -> BacktestResults:
    """The z-score of the mean violation, which should be p / 2. Positive says too little risk."""
    n, p = counts.n, counts.p
    total = np.bincount(tail.owner, tail.violations(counts), n.size)
    z = (total - n * p / 2.0) / np.sqrt(n * p * (1.0 / 3.0 - p / 4.0))
    return BacktestResults(z, 2.0 * special.ndtr(-np.abs(z)))


def du_escanciano_conditional(counts: Counts, tail: TailDays) -> BacktestResults:
    """Box and Pierce's statistic on five autocorrelations of the violations about p / 2."""
    n, centre = counts.n[:, None], counts.p[:, None] / 2.0
    sums = np.zeros((n.size, LAGS + 1))
    _sum_lagged(tail.owner, tail.day, tail.violations(counts), counts.n, counts.p / 2.0, sums)
    covariances = sums / (n - np.arange(LAGS + 1)) + centre**2
    statistic = counts.n * np.sum((covariances[:, 1:] / covariances[:, :1]) ** 2, axis=1)
    return BacktestResults.chi_squared(statistic, LAGS).unless(
        (TOO_FEW_DAYS, counts.n < _FEWEST_DAYS),
        (NO_BREACH, np.bincount(tail.owner, minlength=n.size) == 0),
    )


@compiled
def _sum_lagged(
    owner: Integers, day: Integers, violations: Floats, n: Integers, centres: Floats, sums: Floats
) -> None:
    """For each lag, add the terms of sum (H[t] - centre)(H[t - lag] - centre) that hold an H."""
    for i in range(day.size):
        track, violation = owner[i], violations[i]
        for lag in range(LAGS + 1):
            appearances = int(day[i] >= lag) + int(day[i] + lag < n[track])
            sums[track, lag] -= appearances * centres[track] * violation
        earlier = i
        while earlier >= 0 and owner[earlier] == track and day[i] - day[earlier] <= LAGS:
            sums[track, day[i] - day[earlier]] += violation * violations[earlier]
            earlier -= 1


def berkowitz(counts: Counts, tail: TailDays) -> BacktestResults:
    """Is the normal quantile of `pit` standard normal in the tail? The rest counts as censored."""
    cutoff = special.ndtri(counts.confidence)
    beyond = TrackMoments.of(
        special.ndtri(tail.pit) - cutoff[tail.owner], tail.owner, counts.n.size
    )
    censored, ratios = counts.n - beyond.count, np.empty(counts.n.size)
    _censored_ratios(censored, beyond.count, beyond.mean, beyond.variance, cutoff, ratios)
    unbounded = (beyond.count == counts.n) & (beyond.variance < 1e-18)
    return BacktestResults.chi_squared(ratios, 2).unless((_UNBOUNDED, unbounded))


@exact
def _censored_ratios(
    censored: Floats, k: Floats, mean: Floats, variance: Floats, cutoff: Floats, ratios: Floats
) -> None:
    for i in range(ratios.size):
        ratios[i] = _censored_ratio(censored[i], k[i], mean[i], variance[i], cutoff[i])


@exact
def _likelihood(
    censored: float, k: float, mean: float, variance: float, cutoff: float, precision: float
) -> float:
    """The log-likelihood where the cutoff lies this many deviations above the normal's mean."""
    below = censored * math.log(0.5 * math.erfc(-cutoff / math.sqrt(2.0))) if censored else 0.0
    reach = precision * mean + cutoff
    return below + k * (
        math.log(precision) - 0.5 * (precision * precision * variance + reach * reach)
    )


@exact
def _censored_ratio(
    censored: float, k: float, mean: float, variance: float, cutoff: float
) -> float:
    """Twice the log-likelihood ratio.

    At each cutoff the best precision (1 / deviation) is a quadratic's root. The profile is
    concave, so Newton's steps find its top, with halving where one would leave the bracket.
    """
    claimed = _likelihood(censored, k, mean, variance, cutoff, 1.0)
    if k == 0.0:
        return -2.0 * claimed
    if censored == 0.0:
        return 2.0 * (-0.5 * k * (math.log(variance) + 1.0) - claimed)
    square, low, high, step, precision = variance + mean * mean, -8.0, 8.0, 0.0, 1.0
    for _ in range(_MOST_STEPS):
        cutoff += step
        root = math.sqrt(cutoff * mean * cutoff * mean + 4.0 * square)
        precision = (root - cutoff * mean) / (2.0 * square)
        density = math.exp(-0.5 * cutoff * cutoff) / math.sqrt(2.0 * math.pi)
        mills = density / (0.5 * math.erfc(-cutoff / math.sqrt(2.0)))
        slope = censored * mills - k * (precision * mean + cutoff)
        bend = censored * mills * (cutoff + mills) + k * (1.0 - precision * mean * mean / root)
        low, high = (cutoff, high) if slope > 0.0 else (low, cutoff)
        step = slope / bend if low <= cutoff + slope / bend <= high else (low + high) / 2.0 - cutoff
        if not abs(step) > 1e-9:
            break
    return 2.0 * (_likelihood(censored, k, mean, variance, cutoff, precision) - claimed)
