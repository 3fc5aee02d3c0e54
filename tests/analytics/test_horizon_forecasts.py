"""Forecasts over several periods from trailing windows, their tests, and autocorrelation."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from arch.unitroot import VarianceRatio
from scipy import signal, stats

from support import reference_file
from tailhouse.analytics import fit
from tailhouse.analytics.backtests.overlapping import _count_chances, run_overlap_backtests
from tailhouse.analytics.books.horizons import earned_over
from tailhouse.analytics.books.ledger import Ledger
from tailhouse.analytics.books.positions import Sizing
from tailhouse.analytics.books.track import HeldDays
from tailhouse.analytics.forecasting.autocorrelation import autocorrelation_caveats
from tailhouse.analytics.forecasting.compounding import Compounding
from tailhouse.analytics.forecasting.horizon_history import forecast_horizons
from tailhouse.analytics.forecasting.horizons import horizon_risks
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.market.market import Market
from tailhouse.analytics.market.prices import Prices
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options, Sample

NORMAL = np.random.default_rng(3).normal(0.0, 0.01, 1003)


def ahead(name, losses, horizon=10, first_end=0, length=1000):
    dates = np.datetime64("2001-01-01") + np.arange(losses.size)
    windows = Windows(losses, dates, np.array([0.99]), length, length, first_end)
    return forecast_horizons(MODELS[name], windows, [horizon], Compounding(True, False))[horizon]


def fitted(name, losses):
    model, units = fit(name, losses), {"is_log": True, "is_short": False}
    generator = np.random.default_rng(1)
    return horizon_risks(model, Sample(losses), Options(), [0.99], 10, generator, **units)[1][0]


@pytest.mark.parametrize("name", MODELS)
def test_every_model_scales_normal_losses_by_the_root_of_time_from_its_window_alone(name):
    whole = ahead(name, NORMAL)
    by_rule = np.sqrt(10) * fit(name, NORMAL[:1000]).value_at_risk(0.99)  # exact for normal sums
    assert whole.value_at_risk[0] == pytest.approx(by_rule, rel=0.2)
    assert (whole.expected_shortfall > whole.value_at_risk).all()
    resumed = ahead(name, NORMAL[:1002], first_end=1002)
    assert resumed.expected_shortfall[0] == whole.expected_shortfall[2]


@pytest.mark.parametrize("name", ["historical", "normal", "ewma", "range_gpd"])
def test_a_model_that_keeps_its_method_agrees_with_its_fit(name):
    expected = fitted(name, NORMAL[:1000]).expected_shortfall
    assert ahead(name, NORMAL[:1000]).expected_shortfall.item() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["historical", "range_gpd"])
@pytest.mark.parametrize("horizon", [250, 2000])
def test_a_horizon_too_long_for_the_window_has_a_reason(name, horizon):
    made = ahead(name, NORMAL, horizon)
    assert np.isnan(made.value_at_risk).all()
    assert f"needs {5 * horizon} returns" in made.outcomes[0].reason


def test_holdings_that_were_sold_are_followed_for_the_whole_horizon():
    dates, prices = np.datetime64("2020-01-01") + np.arange(9), 100.0 + np.arange(9)
    market = Market(["A"], {"A": Prices(dates, prices)}, {}, {})
    days = np.array([0, 1, 6, 7, 8])  # nothing is held from the third date to the seventh
    following = np.append(dates[days[:-1] + 1], np.datetime64("NaT", "D"))
    sizing = Sizing(dates[days], np.ones(5), np.zeros(5, bool))
    held = HeldDays(
        Ledger(market), "daily", dates[days], np.ones((5, 1)), sizing, following, np.zeros(5)
    )
    ends, earned = earned_over(held, 2)
    assert ends.tolist() == [*dates[[2, 3, 8]].tolist(), None, None]
    np.testing.assert_allclose(earned, [2 / 100, 2 / 101, 2 / 106, np.nan, np.nan])


def rejections(scale, days, confidence, histories=1000):
    """Of each test at 5%, on ten-day sums of normal losses, whose true figures are known."""
    totals = np.random.default_rng(7).normal(size=(histories, days + 10)).cumsum(axis=1)
    z = stats.norm.ppf(confidence)
    figures = scale * np.sqrt(10) * np.outer([z, stats.norm.pdf(z) / (1 - confidence)], [1] * days)
    p_values = [
        [test.p_value for test in run_overlap_backtests(sums, *figures, confidence, 10).values()]
        for sums in totals[:, 10:] - totals[:, :-10]
    ]
    return np.mean(np.less(p_values, 0.05), axis=0)


@pytest.mark.parametrize("days, confidence", [(250, 0.99), (2000, 0.975), (2000, 0.999)])
def test_a_true_model_is_rejected_about_one_time_in_twenty(days, confidence):
    assert all(0.03 <= rate <= 0.08 for rate in rejections(1.0, days, confidence))


def test_wrong_forecasts_are_rejected():
    assert rejections(0.75, 2500, 0.975, 100).min() > 0.9
    coverage, shortfall = rejections(1.4, 2500, 0.975, 100)
    assert coverage > 0.9 and shortfall == 0  # the second asks only whether ES is too low


def test_more_and_larger_breaches_never_raise_a_p_value():
    ones, found = np.ones(1000), []
    for count, size in [(12, 1.5), (20, 1.5), (20, 3), (20, 500), (200, 500), (1000, 1e12)]:
        losses = np.where(np.arange(1000) < count, size, 0.0)
        tests = run_overlap_backtests(losses, ones, 1.2 * ones, 0.99, 10)
        found.append([test.p_value for test in tests.values()])
    assert (np.diff(found, axis=0) <= 0).all() and max(found[-1]) < 1e-12


@pytest.mark.parametrize("mean, inflation", [(0.3, 4.0), (25.0, 1.0), (3000.0, 2.0)])
def test_the_count_has_the_mean_and_variance_asked_for(mean, inflation):
    chances, counts = _count_chances(mean, inflation, 5000), np.arange(5001)
    moments = [chances.sum(), chances @ counts, chances @ (counts - mean) ** 2]
    assert moments == pytest.approx([1, mean, mean * inflation])


@pytest.mark.parametrize("rho, effect", [(0.4, "too low"), (-0.4, "too high")])
def test_autocorrelation_is_warned_of_in_the_fit_and_in_the_history(rho, effect):
    losses = signal.lfilter([1], [1, -rho], NORMAL)
    ratio = VarianceRatio(losses.cumsum(), lags=10).vr
    warning = fitted("normal", losses).warning
    assert effect in warning and f"{ratio:.1f} times" in warning
    assert effect in ahead("range_gpd", losses).outcomes[-1].warning
    assert "allows for it" in fitted("historical", losses).warning


def test_ordinary_returns_have_no_such_warning():
    losses = -np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    assert autocorrelation_caveats(losses, 10, is_allowed_for=False) == ()
    assert not any(outcome.warning for outcome in ahead("normal", losses).outcomes)


def test_the_smoothed_series_is_warned_of():
    prices = pd.read_csv(reference_file("hard_series.csv")).query("symbol == 'SMOOTHED'")
    losses = -np.diff(np.log(prices.close.to_numpy()))
    assert "autocorrelation" in fitted("ensemble", losses).warning
    assert all("too low" in outcome.warning for outcome in ahead("normal", losses).outcomes)
