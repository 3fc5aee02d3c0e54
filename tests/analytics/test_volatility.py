"""The volatility filters, and the models built on them."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from skfolio.datasets import load_sp500_dataset

from support import reference_file
from tailhouse.analytics import FitError, fit
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options, Sample
from tailhouse.analytics.numerics.kernels import garch, variance
from tailhouse.analytics.numerics.newton import new_search
from tailhouse.analytics.volatility import filters
from tailhouse.analytics.volatility.base import FilteredModel
from tailhouse.analytics.volatility.filters import GjrFilter
from tailhouse.analytics.volatility.mean import MeanOfModels
from tailhouse.analytics.volatility.residuals import NormalResiduals

LOSSES = -np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
LEVELS = np.array([0.5, 0.9, 0.975, 0.99, 0.999])
VOLATILITY_MODELS = [model for model in MODELS.values() if model.follows_volatility]
NAMES = [model.name for model in VOLATILITY_MODELS]


def histories(losses, length=500, min_length=250, first_end=0):
    dates = np.busday_offset("2010-01-04", np.arange(losses.size))
    windows = Windows(losses, dates, LEVELS, length, min_length, first_end)
    return dict(zip(NAMES, forecast_histories(VOLATILITY_MODELS, windows), strict=True))


def test_garch_reproduces_the_dem2gbp_benchmark():
    """fGarch 4022.89, with a fitted mean, and the mean squared residual before the first day."""
    returns = pd.read_csv(reference_file("dem2gbp.csv")).iloc[:, -1].to_numpy(float).copy()

    def fit_about(mean):
        (work, peaks), row = garch.new_work(returns.size), np.empty(garch.LOG_LIKELIHOOD + 1)
        spread = garch.load_shocks(returns, mean, np.mean((returns - mean) ** 2), work)
        garch.fit_shocks(work, returns.size, spread, new_search(3), peaks, 0, row, 0)
        return row

    mean = optimize.minimize_scalar(lambda m: -fit_about(m)[-1], (-0.02, 0.0), tol=1e-6).x
    found = fit_about(mean)[[variance.OMEGA, variance.ON_LOSS, variance.BETA, -1]]
    published = [-0.006190, 0.010761, 0.153134, 0.805974, -1106.6079]
    assert [mean, *found] == pytest.approx(published, abs=1e-4, rel=0)


@pytest.mark.parametrize("name, asymmetry", [("garch_gpd", 0), ("gjr_gpd", 1)])
@pytest.mark.parametrize("end", [1000, 2500, 4800])
def test_the_fit_and_its_forecast_agree_with_arch(name, asymmetry, end):
    losses = 100 * LOSSES[end - 1000 : end]
    peer = arch_model(losses.mean() - losses, mean="Zero", o=asymmetry, rescale=False)
    model = fit(name, losses)
    assert model.log_likelihood > peer.fit(disp="off").loglikelihood - 1e-4
    ours = [
        model.parameters[p] for p in ("omega", "alpha", "gamma", "beta") if p in model.parameters
    ]
    fixed = peer.fix(ours)
    assert model.log_likelihood == pytest.approx(fixed.loglikelihood, abs=1e-5)
    tomorrow = fixed.forecast(horizon=1).variance.iloc[-1, 0]
    assert model.parameters["volatility"] ** 2 == pytest.approx(tomorrow, rel=1e-9)


@pytest.mark.parametrize("dimension, n", [(3, 300), (4, 300), (4, 21)])
def test_the_derivatives_are_the_slopes_of_the_likelihood(dimension, n):
    work, _ = garch.new_work(n)
    garch.load_shocks(LOSSES[:n].copy(), 0.0, 2e-4, work)
    point, step = np.array([0.05, 0.9, 0.04, 0.12])[:dimension], 1e-6

    def at(trial):
        search = new_search(dimension)
        search.trial[:dimension] = trial
        value = garch.log_likelihood(work, n, search)
        return np.append(value, search.gradient[:dimension]), search.hessian[:dimension, :dimension]

    shifts = step * np.eye(dimension)
    slopes = np.array([at(point + each)[0] - at(point - each)[0] for each in shifts]) / (2 * step)
    assert at(point)[0][1:] == pytest.approx(slopes[:, 0], rel=1e-5)
    assert np.tril(at(point)[1]) == pytest.approx(np.tril(slopes[:, 1:]), rel=1e-5)


@pytest.mark.parametrize("n", [2, 5, 8, 297, 298, 299])
@pytest.mark.parametrize("share", [0.0, 0.9, 1.0])
def test_the_stretches_join_into_the_plain_recursion(n, share):
    (work, _), search = garch.new_work(n), new_search(4)
    work[:] = np.nan
    unit = garch.load_shocks(LOSSES[:n].copy(), 0.0, 2e-4, work)
    search.trial[:4] = 0.05, share, 0.04, 0.12
    beta, expected = share * 0.92, 0.0
    spread = 0.05 + (0.08 + beta) * 2e-4 / unit
    for shock in LOSSES[:n] / np.sqrt(unit):
        expected -= 0.5 * (np.log(spread) + shock**2 / spread)
        spread = 0.05 + (0.12 if shock > 0 else 0.04) * shock**2 + beta * spread
    assert garch.log_likelihood(work, n, search) == pytest.approx(expected, rel=1e-12)
    assert np.isfinite(search.hessian).all()


def test_simulated_gjr_parameters_are_recovered():
    shocks, spread = np.random.default_rng(5).standard_normal(40_000), 1.0
    for day, shock in enumerate(shocks):
        shocks[day] = shock = shock * np.sqrt(spread)
        spread = 0.04 + (0.03 + 0.1 * (shock > 0)) * shock**2 + 0.88 * spread
    found = fit("gjr_gpd", shocks).parameters
    estimates = [found[name] for name in ("omega", "alpha", "gamma", "beta")]
    assert estimates == pytest.approx([0.04, 0.03, 0.1, 0.88], abs=0.012)


def test_ewma_is_the_riskmetrics_recursion():
    volatility = np.sqrt(pd.Series(LOSSES[:1000] ** 2).ewm(alpha=0.06).mean().iloc[-1])
    model = fit("ewma", LOSSES[:1000])
    assert model.value_at_risk(0.99) == pytest.approx(stats.norm.ppf(0.99) * volatility, rel=1e-9)


def test_filtered_historical_scales_the_quantiles_of_archs_residuals():
    losses = 100 * LOSSES[:1000]
    model = fit("filtered_historical", losses)
    location, volatility, *weights = model.parameters.values()
    fixed = arch_model(location - losses, mean="Zero", o=1, rescale=False).fix(weights)
    scaled = location - volatility * fixed.std_resid
    value_at_risk = np.quantile(scaled, 0.99)
    assert model.value_at_risk(0.99) == pytest.approx(value_at_risk, rel=1e-9)
    assert model.expected_shortfall(0.99) == pytest.approx(scaled[scaled > value_at_risk].mean())


def test_the_ensemble_is_the_mean_of_its_members_and_its_pit_inverts_it():
    found = histories(LOSSES[2000:2600].copy())
    for figure in ("value_at_risk", "expected_shortfall"):
        members = [getattr(found[name], figure) for name in ("ewma_gpd", "garch_gpd", "gjr_gpd")]
        assert getattr(found["ensemble"], figure) == pytest.approx(np.mean(members, axis=0))
    is_breach = LOSSES[2250:2600, None] > found["ensemble"].value_at_risk[:-1]
    np.testing.assert_array_equal(found["ensemble"].pit[:-1, None] > LEVELS, is_breach)
    model, levels = fit("ensemble", LOSSES[:1000]), np.linspace(0.002, 0.9999, 101)
    assert model.cdf(model.quantile(levels)) == pytest.approx(levels, abs=1e-8)


def test_a_new_pairing_of_filter_and_residuals_agrees_with_arch():
    class GarchNormal(FilteredModel):
        name = "garch_normal"
        volatility_filter = filters.GarchFilter()
        residuals = NormalResiduals

    losses = 100 * LOSSES[:1000]
    model = GarchNormal.fit(Sample(losses), Options())
    assert list(model.parameters) == ["location", "volatility", "omega", "alpha", "beta"]
    location, _, *weights = model.parameters.values()
    fixed = arch_model(location - losses, mean="Zero", rescale=False).fix(weights)
    tomorrow = stats.norm(location, np.sqrt(fixed.forecast(horizon=1).variance.iloc[-1, 0]))
    assert model.value_at_risk(0.99) == pytest.approx(tomorrow.ppf(0.99), rel=1e-9)


def test_a_new_mean_of_two_models_averages_their_quantiles():
    class Pair(MeanOfModels):
        name = "pair"
        members = {"a": MODELS["ewma_gpd"], "b": MODELS["gjr_gpd"]}  # noqa: RUF012

    model = Pair.fit(Sample(LOSSES[:1000]), Options())
    own = [fit(name, LOSSES[:1000]).value_at_risk(0.99) for name in ("ewma_gpd", "gjr_gpd")]
    assert model.value_at_risk(0.99) == pytest.approx(np.mean(own))
    assert list(model.parameters) == ["a_volatility", "b_volatility", "a_xi", "b_xi"]


@pytest.mark.parametrize("confidence", [0.0005, 0.3, 0.899, 0.9])
def test_shortfall_in_the_body_is_the_integral_of_the_quantile(confidence):
    model, edges = fit("gjr_gpd", LOSSES[:1000]), np.linspace(confidence, 0.95, 200_001)
    body = model.quantile((edges[1:] + edges[:-1]) / 2).mean() * (0.95 - confidence)
    whole = body + 0.05 * model.expected_shortfall(0.95)
    assert model.expected_shortfall(confidence) == pytest.approx(whole / (1 - confidence), abs=1e-7)


def test_models_share_one_fit_of_each_filter(monkeypatch):
    dimensions, fit_windows = [], garch.fit_windows

    def counted(*arguments):
        dimensions.append(arguments[-1].dimension)
        return fit_windows(*arguments)

    monkeypatch.setattr(garch, "fit_windows", counted)
    histories(LOSSES[:300].copy())
    assert sorted(dimensions) == [3, 4]


def test_resuming_costs_at_most_a_month_of_refits(monkeypatch):
    sizes, fit_windows = [], garch.fit_windows
    monkeypatch.setattr(garch, "fit_windows", lambda *a: sizes.append(a[2].size) or fit_windows(*a))
    for end in range(700, 725):
        histories(LOSSES[:end].copy(), first_end=end)
    assert min(sizes) == 1 and max(sizes) <= 23


def test_a_stale_run_does_not_collapse_the_forecast():
    stale = np.concatenate([LOSSES[:600], np.zeros(150), LOSSES[600:700]])
    for name, history in histories(stale, min_length=500).items():
        before, during, after = history.value_at_risk[[100, 250, -1], 3]
        assert 0.6 * before < during < 1.2 * before, name
        assert after < 2 * fit(name, LOSSES[200:700]).value_at_risk(0.99), name


def test_a_fit_says_how_many_stale_returns_it_left_out():
    model = fit("ensemble", np.concatenate([LOSSES[:300], np.zeros(45), LOSSES[300:400]]))
    assert model.n == 405 and "Returns left out as stale prices: 40." in model.warning


def test_a_few_unchanged_days_count_as_calm():
    calm = np.append(LOSSES[:600], np.zeros(filters.LONGEST_CALM))
    ratio = fit("ewma", calm).value_at_risk(0.99) / fit("ewma", LOSSES[:600]).value_at_risk(0.99)
    assert ratio == pytest.approx(0.94 ** (filters.LONGEST_CALM / 2))


@pytest.mark.parametrize("name", NAMES)
def test_a_sample_that_is_nearly_all_stale_is_refused(name):
    with pytest.raises(FitError, match="stale"):
        fit(name, np.append(np.zeros(500), [0.01, -0.02]))


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10_000),
    df=st.sampled_from([0.4, 1.5, 100.0]),
    stale=st.sampled_from([0.0, 0.7, 0.97]),
    drift=st.sampled_from([0.0, -10.0]),
    decimals=st.sampled_from([0, 12]),
    length=st.sampled_from([20, 101, 300]),
)
def test_odd_histories_are_coherent_or_blank(seed, df, stale, drift, decimals, length):
    generator = np.random.default_rng(seed)
    moves = np.round(generator.standard_t(df, 380), decimals) * (generator.random(380) >= stale)
    moves[100:230] *= seed % 2
    for history in histories(0.01 * (moves + drift), length, length).values():
        stands, var = history.outcome <= 1, history.value_at_risk
        slack = 1e-9 * np.abs(var) + 1e-15
        assert np.isfinite(var[stands]).all() and np.isnan(var[~stands]).all()
        assert np.isfinite(history.parameters[stands]).all()
        assert not (np.diff(var) < -slack[:, 1:]).any()
        assert not (history.expected_shortfall < var - slack).any()
        pit = history.pit[:-1][stands[:-1]]
        assert np.all((pit > 0) & (pit < 1))


def test_a_history_leaves_a_lower_peak_within_days():
    """Following only the known peaks, GJR stayed up to 24 below the highest on the demo."""
    prices = load_sp500_dataset()
    gaps = []
    for name in prices.columns[::3]:
        losses, dates = -np.diff(np.log(prices[name].to_numpy())), prices.index[1:]
        dates = dates.to_numpy().astype("datetime64[D]")
        found = GjrFilter()(Windows(losses, dates, np.empty(0), 1000, 1000))
        losses, starts, ends = found.spans
        starts, ends = starts[::10].copy(), ends[::10].copy()
        afresh = garch.fit_windows(losses, starts, ends, ends > 0, ends, new_search(4))
        gaps.append(afresh[:, garch.LOG_LIKELIHOOD] - found.log_likelihood[::10])
    assert np.mean(np.concatenate(gaps) > 0.01) < 0.001
