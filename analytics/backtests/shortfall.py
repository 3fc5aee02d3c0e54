"""Tests of ES from the sizes of the breaches. Each is one-sided: is ES too low?

Acerbi and Szekely simulate their p-values from each day's whole distribution, and McNeil and Frey
bootstrap theirs. These use closed forms instead, which need no draws and serve every model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from .tracks import NO_BREACH, BacktestResults, Counts, NoResult, Tracks

_FEWEST_BREACHES = 3
# The shapes that Z1 allows the tail beyond VaR. The upper one keeps its variance finite.
_XI_RANGE = (0.1, 0.45)
_NO_SHORTFALL = NoResult("undefined", "No forecast in the period has a positive VaR and ES.")
_FEW_BREACHES = NoResult("too_short", "The test needs three breaches of different sizes.")


@dataclass(frozen=True)
class TrackMoments:
    """The count and first three moments of some values, with one entry per track."""

    count: Floats
    mean: Floats
    variance: Floats  # over the count
    third: Floats  # central moment

    @classmethod
    def of(cls, values: Floats, owner: Integers, tracks: int) -> Self:
        count = np.bincount(owner, minlength=tracks).astype(np.float64)

        def average(terms: Floats) -> Floats:
            return np.bincount(owner, terms, tracks) / np.maximum(count, 1.0)

        mean = average(values)
        deviations = values - mean[owner]
        squares = deviations * deviations
        return cls(count, mean, average(squares), average(squares * deviations))


@dataclass(frozen=True)
class BreachSizes:
    """Taken on the days whose VaR and ES are positive, since they are ratios."""

    days: Integers
    ratios: TrackMoments  # loss / ES
    residuals: TrackMoments  # (loss - ES) / VaR, where VaR stands in for the volatility
    xi: Floats  # the mean of 1 - VaR / ES: the shape of the Pareto tail that has both figures

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        is_positive = (tracks.value_at_risk > 0.0) & (tracks.expected_shortfall > 0.0)
        owner, _, place = tracks.breaches
        kept = is_positive[place]
        owner, place, size = owner[kept], place[kept], tracks.n.size
        loss, level = tracks.loss[place % tracks.loss.size], tracks.value_at_risk[place]
        shortfall = tracks.expected_shortfall[place]
        return cls(
            tracks.n - tracks.count(tracks.days_where(~is_positive).owner),
            TrackMoments.of(loss / shortfall, owner, size),
            TrackMoments.of((loss - shortfall) / level, owner, size),
            TrackMoments.of(1.0 - level / shortfall, owner, size).mean,
        )


def acerbi_szekely_z1(sizes: BreachSizes) -> BacktestResults:
    """1 - the mean of loss / ES over the breaches. Negative says that ES is too low.

    The spread of the ratios comes from the forecasts, as a Pareto tail of mean 1. Were it taken
    from the breaches, one vast loss would widen it enough to excuse itself. A heavy-tailed sum is
    large through many terms or through one, and the p-value is the larger of the two chances.
    """
    count, xi = sizes.ratios.count, np.clip(sizes.xi, *_XI_RANGE)
    surplus = count * (sizes.ratios.mean - 1.0)
    by_many = special.ndtr(-surplus * np.sqrt((1.0 - 2.0 * xi) / count) / xi)
    by_one = count * ((1.0 - xi) / (1.0 + np.maximum(surplus, 0.0))) ** (1.0 / xi)
    p_value = np.minimum(np.maximum(by_many, by_one), 1.0)
    return BacktestResults(1.0 - sizes.ratios.mean, p_value).unless(
        (_NO_SHORTFALL, sizes.days == 0), (NO_BREACH, count == 0)
    )


def mcneil_frey(sizes: BreachSizes) -> BacktestResults:
    """The t statistic of the exceedance residuals. Positive says that ES is too low."""
    residuals = sizes.residuals
    alike = np.sqrt(residuals.variance) <= 1e-9 * np.abs(residuals.mean)
    return BacktestResults(*_mean_above(residuals, 0.0)).unless(
        (_NO_SHORTFALL, sizes.days == 0),
        (NO_BREACH, residuals.count == 0),
        (_FEW_BREACHES, (residuals.count < _FEWEST_BREACHES) | alike),
    )


def acerbi_szekely_z2(counts: Counts, sizes: BreachSizes) -> BacktestResults:
    """1 - the sum of loss / ES over the breaches, over its expected value.

    If the model is right that sum has a binomial number of terms of mean 1. Their spread and skew
    are taken from the breaches seen, and the p-value from the shifted gamma of the same moments.
    """
    ratios, p, expected = sizes.ratios, counts.p, sizes.days * counts.p
    unit = np.where(ratios.count > 0, ratios.mean, 1.0)
    spread, skew = ratios.variance / unit**2, ratios.third / unit**3
    variance = expected * (1.0 + spread - p)
    third = expected * (1.0 + 3.0 * spread + skew - 3.0 * p * (1.0 + spread) + 2.0 * p * p)
    shape = 4.0 / np.maximum(third / variance**1.5, 0.01) ** 2
    total = ratios.count * ratios.mean
    reached = shape + (total - expected) * np.sqrt(shape / variance)
    p_value = np.where(total > 0.0, special.gammaincc(shape, np.maximum(reached, 0.0)), 1.0)
    return BacktestResults(1.0 - total / expected, p_value).unless((_NO_SHORTFALL, sizes.days == 0))


def _mean_above(values: TrackMoments, claimed: float) -> tuple[Floats, Floats]:
    """A one-sided t test, with Hall's cubic correction for the skew that tail losses have."""
    t = (values.mean - claimed) * np.sqrt((values.count - 1.0) / values.variance)
    bend = values.third / values.variance**1.5 / (3.0 * np.sqrt(values.count))
    corrected = t + bend * (0.5 + t * t) + bend * bend * t**3 / 3.0
    return t, special.stdtr(values.count - 1.0, -corrected)
