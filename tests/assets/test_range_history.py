"""Bars on their way into the history and the fits. Expected values come from `fit`."""

import shutil

import numpy as np
import pytest
from arch.data import sp500

from support import build, contents, differing_tables, frame, query
from tailhouse.analytics import fit
from tailhouse.analytics.forecasting import past

pytestmark = pytest.mark.system

SETTINGS = """
tails = ["loss", "gain"]
frequencies = ["daily", "weekly"]
horizons = [1, 10]
confidences = [0.99]
periods = { all = {}, late = { start = 2000-01-01 } }
fits.models = ["range_gpd"]
history = { models = ["normal", "range_gpd"], min_window = 500, confidences = [0.99] }
"""
PRICES = (
    sp500.load()[:560][["Open", "High", "Low", "Close"]].reset_index().rename(columns=str.lower)
).assign(symbol="SPX")
CLOSES = PRICES[["date", "symbol", "close"]]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("bars")
    build(home, PRICES, SETTINGS)
    return home


@pytest.fixture
def home(built, tmp_path):
    return shutil.copytree(built, tmp_path / "home")


def expected_var(prices, tail="loss", since="1900", is_log=True):
    before = prices.close.shift()
    top, bottom = np.maximum(prices.high, before), np.minimum(prices.low, before)
    ranges = np.log(top / bottom) if is_log else (top - bottom) / before
    returns = np.log(prices.close / before) if is_log else prices.close / before - 1
    kept = before.notna() & (prices.date >= since)
    losses = returns[kept] * (1 if tail == "gain" else -1)
    return pytest.approx(
        fit("range_gpd", losses, ranges=ranges[kept]).value_at_risk(0.99), rel=1e-7
    )


def latest(home, tail="loss"):
    (row,) = query(home, "from latest_risk where is_headline and tail = ?", tail)
    return row["value_at_risk"]


def estimate(home, tail="loss", period="all", frequency="daily", horizon=1):
    where = "tail = ? and period = ? and frequency = ? and horizon = ?"
    (row,) = query(home, f"from risk_estimates where {where}", tail, period, frequency, horizon)
    return row


@pytest.mark.parametrize("tail", ["loss", "gain"])
def test_the_history_and_each_period_read_their_own_bars(built, tail):
    assert latest(built, tail) == expected_var(PRICES, tail)
    assert estimate(built, tail)["value_at_risk"] == expected_var(PRICES, tail)
    assert estimate(built, tail, "late")["value_at_risk"] == expected_var(PRICES, tail, "2000")
    ten_days = estimate(built, tail, horizon=10)
    assert ten_days["horizon_method"] == "filtered_sums"
    assert 2 < ten_days["value_at_risk"] / latest(built, tail) < 4


def test_a_weekly_return_does_not_take_the_bar_of_its_last_day(built):
    shares = "select distinct frequency, estimate from fit_parameters where parameter = 'bar_share'"
    assert dict(frame(built, shares).to_numpy()) == {"daily": 1.0, "weekly": 0.0}


def test_simple_returns_an_excluded_date_and_a_bad_bar(home):
    prices = PRICES.copy()
    prices.loc[555, "high"] *= 1.2  # leaves with its excluded price
    prices.loc[557, ["high", "low"]] = prices.loc[557, ["low", "high"]].to_numpy()
    excluded = f"excluded_dates = {{ SPX = [{prices.date[555]:%Y-%m-%d}] }}\n"
    build(home, prices, 'returns = "simple"\n' + excluded + SETTINGS)
    prices.loc[557, "high"] = np.nan
    for tail in ("loss", "gain"):
        expected = expected_var(prices.drop(555), tail, is_log=False)
        assert latest(home, tail) == expected and estimate(home, tail)["value_at_risk"] == expected


def test_a_restated_bar_refits_its_readers_from_its_day_and_equals_a_full_build(home, monkeypatch):
    refits, real = set(), past.forecast_in_runs

    def spy(models, windows):
        refits.update((model.name, windows.ends[0]) for model in models)
        return real(models, windows)

    monkeypatch.setattr(past, "forecast_in_runs", spy)
    prices, before = PRICES.copy(), latest(home)
    prices.loc[550, "low"] *= 0.97
    build(home, prices)
    assert refits == {("range_gpd", 549)}
    assert before < latest(home) == expected_var(prices)
    incremental = contents(home)
    build(home, full=True)
    assert differing_tables(incremental, contents(home)) == []


def test_bars_that_arrive_after_their_closes_and_day_by_day_end_like_one_load(built, tmp_path):
    build(tmp_path, CLOSES[:555], SETTINGS)
    assert latest(tmp_path) == expected_var(PRICES[:555].assign(high=np.nan))
    for days in (555, 559, 560):
        build(tmp_path, PRICES[:days])
    assert differing_tables(contents(built), contents(tmp_path)) == []
