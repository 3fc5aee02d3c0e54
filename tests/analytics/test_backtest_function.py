"""`backtest`, as a notebook calls it."""

import doctest

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailhouse.analytics import backtest, forecast
from tailhouse.analytics.interface import backtesting
from tailhouse.warehouse.catalog.builtin import builtin_catalog

DAYS = pd.bdate_range("2020-01-01", periods=600)
SCALE = pd.Series(0.01 * np.exp(0.4 * np.sin(np.arange(600) / 25)), DAYS)
LOSSES = SCALE * np.random.default_rng(1).standard_normal(600)
VAR = SCALE * stats.norm.ppf(0.975)
ES = SCALE * stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
PIT = pd.Series(stats.norm.cdf(LOSSES / SCALE), DAYS)


def kupiec(breaches, days, confidence):
    losses = np.where(np.arange(days) < breaches, 2.0, 0.5)
    return backtest(losses, np.ones(days), confidence).set_index("test").loc["kupiec"]


@pytest.mark.parametrize(
    ("breaches", "days", "confidence", "published"),
    [(57, 1043, 0.95, 0.46147), (17, 1043, 0.99, 3.5118), (0, 255, 0.99, 5.1257)],
)
def test_kupiec_matches_published_statistics(breaches, days, confidence, published):
    found = kupiec(breaches, days, confidence)
    assert (found["n"], found["breaches"]) == (days, breaches)
    assert found["statistic"] == pytest.approx(published, abs=10.0 ** -len(str(published)[2:]))


def test_kupiec_accepts_the_published_5_to_16_breaches_in_1000_days():
    accepted = [count for count in range(20) if kupiec(count, 1000, 0.99)["p_value"] > 0.05]
    assert accepted == list(range(5, 17))


def test_the_example_runs():
    assert doctest.testmod(backtesting) == (0, 6)


def test_all_inputs_give_every_test_in_the_columns_of_the_table():
    found = backtest(LOSSES, VAR, 0.975, ES, PIT)
    assert list(found) == [column.name for column in builtin_catalog()["backtests"].columns]
    assert list(found["status"]) == ["ok"] * 13


def test_a_test_that_lacks_its_input_says_which():
    found = backtest(LOSSES, VAR, 0.975, pit=PIT.iloc[1:])
    assert list(found["status"]) == ["ok"] * 7 + ["undefined"] * 6
    assert found["statistic"][7:].isna().all()
    assert found["reason"][7:10].str.contains("needs ES").all()
    assert found["reason"][10:].str.contains("needs pit").all()


@pytest.mark.parametrize(
    "changed",
    [
        lambda each: each[::-1],
        lambda each: each.sample(frac=1.0, random_state=0),
        lambda each: each.set_axis(each.index.date)[::-1],
        lambda each: each.set_axis(each.index.strftime("%Y-%m-%d"))[::-1],
        lambda each: each.set_axis(each.index.strftime("%Y%m%d").astype(int))[::-1],
        lambda each: each.to_period("D")[::-1],
        lambda each: each.to_frame(),
        lambda each: each.rename_axis("date").reset_index()[::-1],
        lambda each: each.astype("Float64"),
        lambda each: each.tolist(),
    ],
)
def test_the_form_and_order_of_a_series_change_nothing(changed):
    expected = backtest(LOSSES, VAR, 0.975, ES, PIT)
    pd.testing.assert_frame_equal(backtest(changed(LOSSES), VAR, 0.975, ES, PIT), expected)
    pd.testing.assert_frame_equal(backtest(LOSSES, changed(VAR), 0.975, ES, PIT), expected)


def test_missing_days_are_left_out_and_counted():
    losses, value_at_risk = LOSSES.drop(DAYS[[200, 300]]), VAR[100:].mask(DAYS[100:] == DAYS[400])
    found = backtest(losses, value_at_risk, 0.975)
    kept = DAYS[100:].drop(DAYS[[200, 300, 400]])
    expected = backtest(LOSSES[kept], VAR[kept], 0.975)
    pd.testing.assert_frame_equal(found.drop(columns="warning"), expected.drop(columns="warning"))
    assert found["n"][0] == 497
    assert found["warning"][0] == "1 day without a VaR and 2 days without a P&L are left out."


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"losses": 100 * np.exp(LOSSES.cumsum())}, "looks like prices"),
        ({"losses": 0.01}, "a loss for each day"),
        ({"losses": ["a"] * 600}, "list of numbers"),
        ({"losses": LOSSES.set_axis(DAYS.strftime("%d/%m/%Y"))}, "pandas.to_datetime"),
        ({"losses": pd.concat([LOSSES, LOSSES[5:6]])}, "two rows for 2020-01-08"),
        ({"losses": LOSSES.reset_index(drop=True)}, "no date in common"),
        ({"losses": LOSSES.tz_localize("UTC")}, "no date in common"),
        ({"value_at_risk": -VAR}, "negative at 2020-01-01"),
        ({"value_at_risk": VAR.to_numpy()[1:]}, "599 values, and losses 600"),
        ({"value_at_risk": pd.concat([VAR, VAR], axis=1)}, "2 columns"),
        ({"value_at_risk": np.inf}, "infinite"),
        ({"confidence": [0.975, 0.99]}, "one number"),
        ({"confidence": 99}, r"Did you mean 0\.99\?"),
        ({"confidence": 0.05}, r"Did you mean 0\.95\?"),
        ({"expected_shortfall": ES.mask(DAYS[2] == DAYS, 0.0)}, "below .* at 2020-01-03"),
        ({"pit": 100 * PIT}, "probability"),
        ({"pit": 1 - PIT}, "Pass 1 - pit"),
    ],
)
def test_a_mistake_gets_a_plain_error(change, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"losses": LOSSES, "value_at_risk": VAR, "confidence": 0.975} | change)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_of_a_yield_that_equals_var_is_no_breach(seed):
    """Expected from the same steps in whole basis points, which have no rounding error."""
    points = (2 * pd.Series(np.random.default_rng(seed).standard_t(4, 600), DAYS)).round()
    steps = ((450 + points.cumsum()) / 100).diff()
    for make_var in (
        lambda losses: losses.rolling(100).quantile(0.95).shift(),
        lambda losses: (
            forecast(losses, model="historical", confidences=0.95, window=100)
            .set_index("date")
            .value_at_risk
        ),
    ):
        exact = backtest(points[1:], make_var(points[1:]), 0.95)
        assert backtest(steps, make_var(steps), 0.95)["breaches"][0] == exact["breaches"][0]


def test_a_doubtful_input_gets_a_warning():
    walk = LOSSES.cumsum()
    with pytest.warns(UserWarning, match="prices or levels"):
        backtest(walk - walk.mean(), 1.0)
    for not_prices in 1 + LOSSES, 1e5 + 1e6 * LOSSES:
        with pytest.warns(UserWarning, match="scatter about one level"):
            forecast(prices=not_prices, model="normal")
    with pytest.warns(UserWarning, match="same unit"):
        backtest(100 * LOSSES, VAR, 0.975)
    with pytest.warns(UserWarning, match="mixed sign"):
        backtest(LOSSES, VAR.mask(DAYS[2] == DAYS, -0.01), 0.975)
