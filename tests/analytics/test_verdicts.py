"""Verdicts that catch a bad model, over one day or several. benchmarks/ has the long version."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from desk_files import simulated_desk
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from support import ROOT, build, frame, query, simulated_prices
from tailhouse.analytics import backtest, fit, forecast, verdict
from tailhouse.analytics.backtests.desk import Desk
from tailhouse.analytics.backtests.desk_results import desk_tests
from tailhouse.analytics.backtests.faults import Evidence
from tailhouse.analytics.backtests.magnitudes import Magnitudes
from tailhouse.analytics.backtests.mismatches import hidden_breaches, seeming_overlap
from tailhouse.analytics.backtests.reported import ReportedTrack
from tailhouse.analytics.backtests.verdict import better_models, judge
from tailhouse.cli.main import app

POWER = runpy.run_path(str(ROOT / "benchmarks" / "verdict_power.py"))
SOUND = Evidence(0.99, 5000, 52, 1, 0.8, 0.6, 0.5, 1.0, 3, "green")
DAILY = pd.Series(
    np.random.default_rng(3).normal(size=1009), pd.bdate_range("2020-01-01", periods=1009)
)
TEN_DAYS = pd.DataFrame({"pnl": DAILY.rolling(10).sum().dropna(), "var99": 2.326 * np.sqrt(10)})


@pytest.mark.parametrize(
    ("case", "least", "most"),
    [
        ("True, 250 days", 0.93, 1.0),
        ("True, 1,000 days", 0.93, 1.0),
        ("Constant, 1,000 days", 0.0, 0.25),
        ("Falls when volatility rises, 1,000 days", 0.0, 0.05),
        ("Ten times too high, 250 days", 0.0, 0.01),
        ("One loss of 50 times VaR, 1,000 days", 0.0, 0.0),
    ],
)
def test_how_often_a_forecast_is_trusted(case, least, most):
    assert least <= POWER["trusted_share"](case, 100) <= most


def test_a_true_var_on_overlapping_sums_is_trusted_given_its_horizon():
    assert POWER["trusted_share_over_horizon"](100) >= 0.93
    assert verdict(-TEN_DAYS.pnl, TEN_DAYS.var99 / 2, horizon=10).verdict == "rejected"
    with pytest.warns(UserWarning, match="horizon=10"):
        backtest(-TEN_DAYS.pnl, TEN_DAYS.var99)
    tests = backtest(-TEN_DAYS.pnl, TEN_DAYS.var99, horizon=10).set_index("test")
    assert tests.p_value.dropna().index.tolist() == ["binomial"]


@given(st.integers(1, 40), st.integers(0, 1000))
def test_an_overlap_is_told_from_separate_days_and_from_a_running_total(horizon, seed):
    daily = pd.Series(np.random.default_rng(seed).standard_t(4, 800))
    assert (seeming_overlap(daily.rolling(horizon).sum().to_numpy()) or 1) == horizon
    assert seeming_overlap(daily.cumsum().to_numpy()) is None


def test_the_magnitudes_are_what_they_are_said_to_be():
    losses, value_at_risk = DAILY.to_numpy(), np.linspace(1.0, 4.0, DAILY.size)
    sizes = pd.Series(np.abs(losses) / value_at_risk)
    found = Magnitudes.of(losses, value_at_risk, 0.99)
    ranks = sizes.rank()
    assert found.persistence == pytest.approx(ranks.corr(ranks.rolling(20).mean().shift()))
    assert found.reach == sizes.quantile(0.99, interpolation="higher")
    assert found.worst == (losses / value_at_risk).max()


def test_an_explanation_names_the_worst_loss_and_what_a_short_history_hides():
    losses = DAILY[:250].clip(upper=2.0)
    losses.iloc[100] = 7.0
    judged = verdict(losses, 2.33)
    assert (judged.verdict, judged.traffic_light) == ("trusted", "green")
    assert (
        f"worst loss was 3.0 times its 99% VaR, on {losses.index[100].date()}" in judged.explanation
    )
    assert "would pass a breach rate of 2.8%" in judged.explanation


def test_what_a_test_rejects_strongly_is_not_called_faultless():
    word, explanation = judge([SOUND._replace(rejections=("dynamic_quantile",))])
    assert word == "trusted" and "Breach counts and ES show no clear fault." in explanation
    assert "it fails dynamic_quantile at 99%" in explanation


def test_a_model_is_advised_only_if_it_is_better_on_the_fault():
    faulty = SOUND._replace(shortfall_p_value=0.005, shortfall_ratio=1.12)
    others = {"as_bad": [SOUND._replace(shortfall_ratio=1.13)], "better": [SOUND]}
    assert better_models([faulty], others) == ["better"]


def test_attribution_returns_to_green_only_with_backtesting():
    generator, days = np.random.default_rng(1), 900
    profit = generator.uniform(-1, 1, days)
    model_profit = np.where(np.arange(days) < 150, generator.uniform(-1, 1, days), profit)
    value_at_risk = np.where((np.arange(days) // 28 == 11) & (profit < 0), 0.0, 2.0)
    rows = {"dates": np.busday_offset("2020-01-01", np.arange(days)), "profit": profit}
    rows |= {"model_profit": model_profit, "confidences": np.array([0.99])}
    rows |= dict.fromkeys(("actual_profit", "pit"), np.full(days, np.nan))
    rows |= {"value_at_risk": value_at_risk[None], "expected_shortfall": np.full((1, days), np.nan)}
    tests = pd.DataFrame(desk_tests(Desk.of(rows, "same_row"))).pivot(
        index="date", columns="test", values="outcome"
    )
    is_back = tests.spearman.eq("green") & tests.exceptions_99.eq("pass")
    assert (tests.spearman.eq("green") & tests.exceptions_99.eq("fail")).any() and is_back.any()
    assert tests.attribution.tolist() == np.where(is_back.cummax(), "green", "red").tolist()


def run(path, *flags):
    result = CliRunner().invoke(app, ["backtest", str(path), *flags])
    return result.exit_code, " ".join(result.output.split())


def test_the_command_suggests_a_horizon_takes_one_and_is_strict(tmp_path):
    TEN_DAYS.to_csv(path := tmp_path / "desk.csv")
    code, text = run(path, "--strict")
    assert code == 3 and "set horizon to 10" in text and "running total" not in text
    code, text = run(path, "--strict", "--horizon", "10", "--format", "json")
    assert code == 0 and {row["verdict"] for row in json.loads(text)} == {"trusted"}


@pytest.mark.parametrize("index_label", [None, "day"])
def test_a_file_without_dates_is_read_in_its_order(tmp_path, index_label):
    desk = simulated_desk(500)[["pnl", "var99"]].reset_index(drop=True)
    desk.to_csv(path := tmp_path / "desk.csv", index=bool(index_label), index_label=index_label)
    code, text = run(path)
    assert code == 0 and "500 days from row 1 to row 500" in text and "2000-" not in text
    assert f"breached {(-desk.pnl > desk.var99).sum()} times" in text


def test_days_deleted_from_a_file_are_counted(tmp_path):
    desk = simulated_desk(1000)[["pnl", "var99"]]
    desk[~(is_breach := -desk.pnl > desk.var99)].to_csv(path := tmp_path / "desk.csv")
    assert f"Weekdays without a row: {is_breach.sum()}." in run(path)[1]


def test_a_desk_with_a_horizon_has_no_light_no_basel_test_and_no_challenger(tmp_path):
    TEN_DAYS.to_csv(tmp_path / "desk.csv")
    desk = 'desks.rates = { file = "desk.csv", horizon = 10 }'
    build(tmp_path, settings=f'fits.models = []\nhistory.models = ["ewma"]\n{desk}')
    rows = frame(tmp_path, "from latest_risk where confidence = 0.99").set_index("model")
    assert rows.verdict["reported"] == "trusted" and "overlap" in rows.reason["ewma"]
    assert query(tmp_path, "from traffic_lights") == query(tmp_path, "from data_issues") == []
    assert set(frame(tmp_path, "from desk_tests").status) == {"undefined"}


def test_forecast_over_a_horizon_is_the_table(tmp_path, monkeypatch):
    prices = simulated_prices(("AAA",), days=420)
    build(
        tmp_path,
        prices,
        'horizons = [1, 10]\nhistory.models = ["range_gpd"]',
        only=["horizon_history"],
    )
    monkeypatch.setattr("tailhouse.analytics.forecasting.history.LOSSES_AT_ONCE", 1)
    found = forecast(prices=prices.set_index("date").close, horizon=10)
    table = frame(tmp_path, "from horizon_history order by confidence, as_of")
    for name in ("value_at_risk", "expected_shortfall", "loss"):
        assert found[name].to_numpy() == pytest.approx(table[name].to_numpy(), nan_ok=True)
    for name in ("date", "warning"):
        assert found[name].dropna().tolist() == table[name].dropna().tolist()


def test_a_huge_loss_is_named_on_a_day_without_var_and_in_the_actual_pnl(tmp_path):
    desk = pd.DataFrame({"hypothetical pnl": DAILY, "actual pnl": DAILY, "var99": 2.33})
    desk.iloc[500, 1] = -50 * 2.33
    desk.to_csv(path := tmp_path / "desk.csv")
    code, text = run(path, "--strict")
    assert code == 3 and "worst actual loss was 50.0 times" in text
    desk.iloc[500, 2] = 0.0
    judged = verdict(-desk["actual pnl"], desk.var99)
    assert judged.verdict == "doubtful" and "50.0 times its usual 99% VaR" in judged.explanation


def test_a_horizon_does_not_excuse_separate_days():
    judged = verdict(DAILY, 2.0, horizon=10)
    assert judged.verdict == "doubtful" and "Is the horizon right?" in judged.explanation


def test_with_a_horizon_the_columns_of_that_horizon_are_taken(tmp_path):
    columns = {
        "P&L 1d": DAILY,
        "VaR 99%": 2.33,
        "Loss 10d": -TEN_DAYS.pnl,
        "VaR 99% 10d": TEN_DAYS.var99,
    }
    pd.DataFrame(columns).dropna().to_csv(path := tmp_path / "desk.csv")
    text = run(path, "--horizon", "10")[1]
    assert "P&L from minus 'Loss 10d', 99% VaR from 'VaR 99% 10d'" in text


def test_days_left_out_of_ones_own_forecasts_are_counted_and_their_losses_read():
    losses = DAILY.to_numpy()
    for is_left_out, is_hiding in (
        (losses > 2.33, True),
        (np.arange(losses.size) % 100 == 50, False),
    ):
        value_at_risk = np.where(is_left_out, np.nan, 2.33)
        sentence, found = hidden_breaches(
            ReportedTrack(0.99, losses, value_at_risk, losses, losses)
        )
        assert (found, f"without a VaR: {is_left_out.sum()}." in sentence) == (is_hiding, True)


def test_nearly_empty_calendar_blocks_are_warned_of():
    days = pd.date_range("1980-01-01", "2009-12-31")
    losses = pd.Series(np.random.default_rng(1).exponential(size=days.size), days)
    assert fit("gev", losses, block="year").warning is None
    thin = losses[(days.year % 10 != 5) | (days.day_of_year < 6)]
    assert "usual number of losses: 3." in fit("gev", thin, block="year").warning
