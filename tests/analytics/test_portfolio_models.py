"""The joint models and the optimizers, against scipy and against known parameters."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize as peer
from scipy import stats

from tailhouse.analytics.models.sample import Options
from tailhouse.analytics.models.student_t import StudentT
from tailhouse.analytics.numerics.one_thread import one_thread
from tailhouse.analytics.outcomes import FitError
from tailhouse.analytics.portfolios import optimize
from tailhouse.analytics.portfolios.copula import Copula, fit_copula, simulate
from tailhouse.analytics.portfolios.elliptical import Elliptical, correlations, fit_normal, fit_t
from tailhouse.analytics.portfolios.equally_likely import EquallyLikely

SYMBOLS = ["A", "B", "C"]
SCALE = 1e-4 * np.array([[1.0, 1.2, 0.2], [1.2, 2.0, 0.5], [0.2, 0.5, 1.5]])
TRUE = Elliptical(np.array([6e-4, 3e-4, 8e-4]), SCALE, 5.0, 0.0)
WEIGHTS = np.array([0.9, -0.3, 0.4])
OPEN = optimize.Bounds(np.full(3, -np.inf), np.full(3, np.inf))
LONG_ONLY = optimize.Bounds(np.zeros(3), np.full(3, np.inf))


@pytest.fixture(scope="module", autouse=True)
def as_in_a_build():
    with one_thread():
        yield


def draws(n, seed=1):
    return stats.multivariate_t(TRUE.location, SCALE, TRUE.df, seed=seed).rvs(n)


def test_the_t_fit_recovers_its_parameters_at_the_maximum_of_scipys_likelihood():
    returns = draws(20_000)
    fit = fit_t(returns, SYMBOLS)
    assert fit.df == pytest.approx(5, rel=0.06)
    np.testing.assert_allclose(fit.scale, SCALE, atol=6e-6)

    def likelihood(shift=0.0, stretch=1.0, more_df=0.0):
        law = stats.multivariate_t(fit.location + shift, fit.scale * stretch, fit.df + more_df)
        return law.logpdf(returns).sum()

    assert fit.log_likelihood == pytest.approx(likelihood(), rel=1e-12)
    for step in (1e-3, -1e-3):
        nearby = (
            likelihood(shift=step / 100),
            likelihood(stretch=1 + step),
            likelihood(more_df=step),
        )
        assert max(nearby) < fit.log_likelihood


@given(st.floats(-3, 4), st.integers(0, 1000))
def test_the_t_fit_scales_with_the_data(exponent, seed):
    returns = draws(200, seed)
    fit, scaled = fit_t(returns, SYMBOLS), fit_t(returns * 10**exponent, SYMBOLS)
    assert scaled.df == pytest.approx(fit.df, rel=1e-6)
    np.testing.assert_allclose(scaled.scale / 100**exponent, fit.scale, atol=1e-10)


def test_light_tails_give_the_normal_with_a_warning():
    returns = np.random.default_rng(1).uniform(-1, 1, (500, 3))
    fit, normal = fit_t(returns, SYMBOLS), fit_normal(returns, SYMBOLS)
    assert "no heavier than a normal's" in str(*fit.caveats)
    expected = stats.multivariate_normal(normal.location, normal.scale).logpdf(returns).sum()
    assert normal.log_likelihood == pytest.approx(expected)
    assert fit.log_likelihood == pytest.approx(expected, rel=1e-5)


def test_more_symbols_than_returns_is_singular():
    with pytest.raises(FitError, match="50 symbols needs 52 returns"):
        fit_normal(np.random.default_rng(1).normal(size=(40, 50)), [])


@pytest.mark.parametrize("figure", ["value_at_risk", "expected_shortfall"])
def test_a_marginal_is_the_slope_of_the_total(figure):
    def total(weights):
        return getattr(TRUE.breakdown(weights, 0.99).total, figure)

    found = TRUE.breakdown(WEIGHTS, 0.99)
    marginals = found.marginal_var if figure == "value_at_risk" else found.marginal_es
    np.testing.assert_allclose(marginals, peer.approx_fprime(WEIGHTS, total), rtol=1e-5)


def test_a_copula_over_t_margins_is_the_multivariate_t():
    """The closed form checks the simulation, its attribution and the benefit at once."""
    grid = stats.t.ppf((np.arange(50_000) + 0.5) / 50_000, TRUE.df)
    returns = TRUE.location + np.outer(grid, np.sqrt(np.diag(SCALE)))
    copula, generator = Copula(correlations(SCALE), TRUE.df), np.random.default_rng(1)
    margin = partial(StudentT.fit, options=Options())
    drawn = simulate(copula, margin, returns, SYMBOLS, WEIGHTS, generator, is_log=False)
    found, exact = drawn.breakdown(0.975), TRUE.breakdown(WEIGHTS, 0.975)
    for part in ("total", "undiversified"):
        for figure in ("value_at_risk", "expected_shortfall"):
            expected = getattr(getattr(exact, part), figure)
            assert getattr(getattr(found, part), figure) == pytest.approx(expected, rel=0.01)
    np.testing.assert_allclose(found.marginal_var, exact.marginal_var, rtol=0.08)
    np.testing.assert_allclose(found.marginal_es, exact.marginal_es, rtol=0.03)


def test_the_copula_recovers_its_parameters_whatever_the_margins():
    copula = fit_copula(draws(10_000) ** 3, SYMBOLS)
    assert copula.df == pytest.approx(5, rel=0.15)
    np.testing.assert_allclose(copula.correlation, correlations(SCALE), atol=0.03)


@given(
    st.integers(0, 1000), st.integers(20, 300), st.floats(0.01, 0.999), st.booleans(), st.booleans()
)
def test_scenario_components_sum_to_the_total(seed, n, confidence, is_log, has_ties):
    returns = draws(n, seed).round(2 if has_ties else 15)
    found = EquallyLikely(returns, WEIGHTS, is_log).breakdown(confidence)
    assert WEIGHTS @ found.marginal_var == pytest.approx(found.total.value_at_risk, abs=1e-12)
    assert WEIGHTS @ found.marginal_es == pytest.approx(found.total.expected_shortfall, abs=1e-12)


def best_by_scipy(objective, bounds):
    return peer.minimize(
        objective,
        np.full(3, 1 / 3),
        bounds=peer.Bounds(bounds.low, bounds.high),
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-14,
    ).x


@pytest.mark.parametrize("bounds", [OPEN, LONG_ONLY, optimize.Bounds(OPEN.low, np.full(3, 0.5))])
def test_the_optimizers_agree_with_scipy(bounds):
    def variance(weights):
        return 1e4 * weights @ SCALE @ weights

    def minus_ratio(weights):
        return -1e3 * (weights @ TRUE.location - 1e-4) / np.sqrt(variance(weights))

    for found, objective in (
        (optimize.min_variance(TRUE, bounds), variance),
        (optimize.tangency(TRUE, bounds, 1e-4), minus_ratio),
    ):
        np.testing.assert_allclose(found, best_by_scipy(objective, bounds), atol=1e-4)
        assert bounds.admit(found)
        assert found.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("bounds", [OPEN, LONG_ONLY])
def test_no_nearby_weights_have_a_lower_shortfall(bounds):
    returns = draws(1000)
    found = optimize.min_es(returns, bounds, 0.95)
    moves = np.random.default_rng(1).normal(0, 0.02, (500, 3))
    rivals = [w for w in found + moves - moves.mean(axis=1, keepdims=True) if bounds.admit(w)]
    shortfalls = np.sort(-returns @ np.array([found, *rivals]).T, axis=0)[-50:].mean(axis=0)
    assert len(rivals) > 100
    assert shortfalls.argmin() == 0


def test_bounds_can_make_a_tangency_portfolio_exist():
    fit = Elliptical(np.array([1e-4, 1e-4, 7e-4]), 1e-4 * np.eye(3), 5.0, 0.0)
    with pytest.raises(FitError, match=r"minimum-variance return, 0\.0300%"):
        optimize.tangency(fit, OPEN, 5e-4)
    assert optimize.tangency(fit, LONG_ONLY, 5e-4).tolist() == [0, 0, 1]
    with pytest.raises(FitError, match=r"highest return within the bounds, 0\.0700%"):
        optimize.tangency(fit, LONG_ONLY, 9e-4)


def test_the_lowest_shortfall_takes_all_the_cash_that_it_may():
    returns = draws(200) * [1, 1, 0]
    capped = optimize.Bounds(np.zeros(3), np.array([1, 1, 0.7]))
    assert optimize.min_es(returns, capped, 0.95)[2] == 0.7


def test_an_arbitrage_has_no_lowest_shortfall():
    returns = draws(200)
    returns[:, 1] = returns[:, 0] + 0.001
    with pytest.raises(FitError, match="no optimum"):
        optimize.min_es(returns, OPEN, 0.95)
