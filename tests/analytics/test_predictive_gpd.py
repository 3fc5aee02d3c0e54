"""The predictive GPD against brute force: a fine grid over its two parameters."""

import numpy as np
import pytest
from scipy import stats

from tailhouse.analytics.numerics.kernels import predictive_gpd as predictive


def fitted(excesses):
    tail = np.zeros(1, predictive.TAIL).view(np.recarray)[0]
    predictive.fit_tail(np.sort(excesses), predictive.FLAT_PRIOR, tail)
    return tail


def posterior_grid(excesses):
    """Flat in xi and in log scale."""
    xi, scale = np.meshgrid(np.linspace(-0.995, 3.005, 301), np.geomspace(0.1, 6, 200))
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.log1p((xi / scale)[..., None] * excesses).sum(axis=2)
    density = np.nan_to_num(-excesses.size * np.log(scale) - (1 + 1 / xi) * logs, nan=-1e9)
    weights = np.exp(density - density.max())
    return xi, scale, weights / weights.sum()


@pytest.mark.parametrize("k, shape", [(25, 0.2), (100, -0.2), (100, 0.0), (100, 0.5), (400, 0.2)])
def test_the_quadrature_matches_the_whole_posterior(k, shape):
    excesses = stats.genpareto.rvs(shape, size=k, random_state=k)
    tail, (xi, scale, weights) = fitted(excesses), posterior_grid(excesses)
    assert tail.xi == pytest.approx(np.sum(weights * xi), abs=0.005)
    for chance in (0.25, 0.1, 0.01):
        excess = predictive.excess_passed(tail, chance)
        passing = weights * stats.genpareto.sf(excess, xi, scale=scale)
        assert passing.sum() == pytest.approx(chance, rel=0.005)
        bound = k / (k + 25)
        overshoots = (scale + xi * excess) / (1 - np.minimum(xi, bound))
        # The bound puts a kink in the integrand, which five nodes resolve to 1%.
        assert predictive.mean_overshoot(tail, excess) == pytest.approx(
            np.sum(passing * overshoots) / passing.sum(), rel=0.01
        )


@pytest.mark.parametrize("k", [10, 100, 3000])
@pytest.mark.parametrize("shape", [-0.9, 0.0, 0.3, 3.0])
def test_the_quantile_inverts_the_survival_function(k, shape):
    excesses = stats.genpareto.rvs(shape, size=k, random_state=k)
    tail = fitted(excesses)
    totals = np.log1p(np.outer(tail.theta, excesses / excesses.max())).sum(axis=1)
    assert tail.total == pytest.approx(totals, rel=1e-9)
    for chance in (0.999, 0.5, 0.1, 1e-3, 1e-6):
        excess = predictive.excess_passed(tail, chance)
        above, below = (predictive.survival(tail, excess * (1 + by))[0] for by in (1e-10, -1e-10))
        rounding = k * np.finfo(float).eps * chance  # of a power of k
        assert above - rounding < chance < below + rounding


def test_it_is_breached_as_often_as_it_claims():
    """The true chance of passing its 1% quantile, averaged over samples, should be 1%."""
    samples = stats.genpareto.rvs(0.15, size=(3000, 100), random_state=1)
    quantiles = [predictive.excess_passed(fitted(excesses), 0.01) for excesses in samples]
    assert stats.genpareto.sf(quantiles, 0.15).mean() == pytest.approx(0.01, rel=0.1)
