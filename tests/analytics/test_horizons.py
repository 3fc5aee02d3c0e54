"""VaR and ES over several periods."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import sp500
from scipy import stats

from tailhouse.analytics import fit
from tailhouse.analytics.forecasting.horizons import horizon_risks
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options, Sample
from tailhouse.analytics.models.student_t import StudentT

LOSSES = -np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[:2500]


def over(model, horizon=10, losses=LOSSES, levels=(0.975,), is_log=True, is_short=False):
    model = fit(model, losses) if isinstance(model, str) else model
    generator, units = np.random.default_rng(1), {"is_log": is_log, "is_short": is_short}
    method, risks = horizon_risks(
        model, Sample(losses), Options(), levels, horizon, generator, **units
    )
    return method, *risks


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_coherent_figures_that_grow_with_the_horizon(name):
    model = fit(name, LOSSES)
    _, lower, upper = over(model, 3, levels=(0.99, 0.999))
    assert model.value_at_risk(0.99) < lower.value_at_risk < upper.value_at_risk
    assert lower.value_at_risk < lower.expected_shortfall < upper.expected_shortfall


def test_the_normal_sums_to_a_normal():
    method, risk = over("normal")
    law = stats.norm(10 * LOSSES.mean(), np.sqrt(10) * LOSSES.std())
    assert method == "square_root" and risk.value_at_risk == pytest.approx(law.ppf(0.975))
    assert risk.expected_shortfall == pytest.approx(law.expect(lb=law.ppf(0.975)) / 0.025)
    one_day = fit("ewma", LOSSES).value_at_risk(0.975)
    assert over("ewma")[1].value_at_risk == pytest.approx(np.sqrt(10) * one_day)


@pytest.mark.parametrize("is_log, is_short", [(True, False), (False, False), (False, True)])
def test_historical_takes_the_overlapping_returns_of_the_prices(is_log, is_short):
    prices, side = pd.Series(np.exp(-np.cumsum(np.append(0, LOSSES)))), 1 if is_short else -1

    def losses_over(days):
        returns = np.log(prices).diff(days) if is_log else prices.pct_change(days)
        return side * returns.dropna().to_numpy()

    method, risk = over("historical", 10, losses_over(1), is_log=is_log, is_short=is_short)
    assert method == "overlapping_sums"
    assert risk.value_at_risk == pytest.approx(np.quantile(losses_over(10), 0.975))


def test_historical_refuses_a_horizon_near_the_length_of_its_sample():
    assert "needs 500 returns" in over("historical", 100, LOSSES[:300])[1].reason
    assert "too few" in over("historical", 10, LOSSES[:300])[1].warning


def test_a_tail_model_scales_by_its_index_with_a_warning():
    model, (method, risk) = fit("gpd", LOSSES), over("gpd")
    assert method == "tail_scaling" and "far out" in risk.warning
    scaled = 10 ** model.parameters["xi"] * model.expected_shortfall(0.975)
    assert risk.expected_shortfall == pytest.approx(scaled)
    assert "not a power law" in over("gpd", losses=np.sin(np.arange(2000.0) ** 2) ** 3)[1].reason


def test_a_simulated_sum_of_cauchy_losses_is_cauchy_and_has_no_shortfall():
    method, risk = over(StudentT(location=0.0, scale=1.0, df=1.0))
    assert method == "simulation" and risk.status == "no_mean"
    assert risk.value_at_risk == pytest.approx(10 * stats.cauchy.ppf(0.975), rel=0.06)


def test_volatility_is_carried_forward_as_in_archs_bootstrap_forecast():
    losses = 100 * LOSSES
    model = fit("filtered_historical", losses)
    location, _, *weights = model.parameters.values()
    fixed = arch_model(location - losses, mean="Zero", o=1, rescale=False).fix(weights)
    paths = fixed.forecast(
        horizon=10, method="bootstrap", simulations=50_000, random_state=np.random.RandomState(0)
    )
    totals = 10 * location - paths.simulations.values[-1].sum(axis=1)
    expected = np.quantile(totals, 0.975)
    assert over(model, losses=losses)[1].value_at_risk == pytest.approx(expected, rel=0.04)


def test_the_ensemble_is_the_mean_of_its_members():
    members = [over(name)[1].expected_shortfall for name in ("ewma_gpd", "garch_gpd", "gjr_gpd")]
    assert over("ensemble")[1].expected_shortfall == pytest.approx(np.mean(members))


def test_a_long_position_never_loses_more_than_everything():
    _, risk = over("ensemble", 50, 10 * LOSSES, is_log=False)
    assert 0.5 < risk.value_at_risk <= risk.expected_shortfall <= 1


@pytest.mark.parametrize("length", [105, 250])
@pytest.mark.parametrize("start", [0, 1000, 1500, 2250])
def test_a_short_samples_simulated_shortfall_is_near_the_square_root_rule(start, length):
    losses = LOSSES[start : start + length]
    model = fit("ensemble", losses)
    by_rule = np.sqrt(10) * model.expected_shortfall(0.975)
    assert 0.5 < over(model, losses=losses)[1].expected_shortfall / by_rule < 2


@pytest.mark.parametrize("length", [105, 250, 2500])
def test_the_draws_have_the_models_own_one_period_figures(length):
    model = fit("gjr_gpd", LOSSES[-length:])
    worst = np.sort(model.distributions.equally_likely_losses())[-500:]  # 2.5% of 20,000
    assert worst[0] == pytest.approx(model.value_at_risk(0.975), rel=2e-3)
    assert worst.mean() == pytest.approx(model.expected_shortfall(0.975), rel=2e-3)


def test_a_shortfall_that_a_few_paths_decide_has_a_warning():
    assert "few paths" in over(StudentT(location=0.0, scale=1.0, df=1.1))[1].warning
    assert over(StudentT(location=0.0, scale=1.0, df=4.0))[1].warning is None
