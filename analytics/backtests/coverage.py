"""Tests of VaR that need only the counts of breaches. Likelihoods are taken in logs."""

import numpy as np
from scipy import special

from ..arrays import Floats, Values
from .tracks import NO_BREACH, BacktestResults, Counts, NoResult

_NO_CONTRAST = NoResult("undefined", "No day follows a breach, or none follows a calm day.")


def binomial(counts: Counts) -> BacktestResults:
    """The z-score of the count, and twice the smaller of its exact tail probabilities."""
    n, breaches, p = counts.n, counts.breaches, counts.p
    tail = np.minimum(special.bdtr(breaches, n, p), special.bdtrc(breaches - 1, n, p))
    return BacktestResults(
        (breaches - n * p) / np.sqrt(n * p * (1.0 - p)), np.minimum(2.0 * tail, 1.0)
    )


def kupiec(counts: Counts) -> BacktestResults:
    return BacktestResults.chi_squared(rate_ratio(counts.breaches, counts.n, counts.p), 1)


def independence(counts: Counts) -> BacktestResults:
    """Christoffersen's: is a breach as likely after a breach as after a calm day?"""
    after_breach = counts.repeats + counts.exits
    return BacktestResults.chi_squared(_clustering_ratio(counts), 1).unless(
        (NO_BREACH, counts.breaches == 0),
        (_NO_CONTRAST, (after_breach == 0) | (after_breach == counts.n - 1)),
    )


def conditional_coverage(counts: Counts) -> BacktestResults:
    return BacktestResults.chi_squared(kupiec(counts).statistic + _clustering_ratio(counts), 2)


def rate_ratio(breaches: Values, days: Values, p: Values) -> Floats:
    """Twice the log-likelihood ratio of the observed rate against p."""
    claimed = breaches * np.log(p) + (days - breaches) * np.log1p(-p)
    return 2.0 * (_best_likelihood(breaches, days) - claimed)


def _best_likelihood(breaches: Values, days: Values) -> Floats:
    rate = breaches / np.maximum(days, 1)
    return special.xlogy(breaches, rate) + special.xlog1py(days - breaches, -rate)


def _clustering_ratio(counts: Counts) -> Floats:
    pairs, after_breach = counts.n - 1, counts.repeats + counts.exits
    apart = _best_likelihood(counts.repeats, after_breach)
    apart += _best_likelihood(counts.entries, pairs - after_breach)
    return 2.0 * (apart - _best_likelihood(counts.entries + counts.repeats, pairs))
