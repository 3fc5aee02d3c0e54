"""tailhouse backtest, and the statistics of desks behind it."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from desk_files import simulated_desk
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

from tailhouse.analytics import backtest
from tailhouse.analytics.backtests import basel
from tailhouse.analytics.backtests.misalignment import misalignment
from tailhouse.analytics.backtests.mismatches import is_running_total
from tailhouse.cli.main import app


@pytest.fixture
def run(tmp_path):
    def run(frame, *flags):
        frame.to_csv(tmp_path / "desk.csv")
        result = CliRunner().invoke(app, ["backtest", str(tmp_path / "desk.csv"), *flags])
        assert result.exit_code == 0, result.output
        return result.stdout if "--format" in flags else " ".join(result.stdout.split())

    return run


def with_breaches(breaches, days, name="var99"):
    profit = np.zeros(days)
    profit[np.linspace(0, days - 1, breaches, dtype=int)] = -2.0
    return pd.DataFrame({"pnl": profit, name: 1.0}, pd.bdate_range("2020-01-01", periods=days))


@pytest.mark.parametrize(
    ("breaches", "days", "name", "published"),
    [(57, 1043, "var95", 0.46147), (17, 1043, "var99", 3.5118), (0, 255, "var99", 5.1257)],
)
def test_kupiec_matches_published_statistics(run, breaches, days, name, published):
    kupiec = json.loads(run(with_breaches(breaches, days, name), "--format", "json"))[1]
    assert (kupiec["test"], kupiec["n"], kupiec["breaches"]) == ("kupiec", days, breaches)
    assert kupiec["statistic"] == pytest.approx(published, abs=10.0 ** -len(str(published)[2:]))


# Kupiec (1995): at 5%, the test accepts 5 to 16 breaches of a 99% VaR in 1,000 days.
@pytest.mark.parametrize(("breaches", "accepts"), [(4, False), (5, True), (16, True), (17, False)])
def test_kupiec_accepts_the_published_range(run, breaches, accepts):
    kupiec = json.loads(run(with_breaches(breaches, 1000), "--format", "json"))[1]
    assert (kupiec["test"], kupiec["p_value"] > 0.05) == ("kupiec", accepts)


# The Basel Committee's table of 1996, and the multipliers of MAR32.9.
@pytest.mark.parametrize(
    ("breaches", "light", "multiplier"),
    [
        (4, "89.22% green 0.00", "1.50 green"),
        (5, "95.88% amber 0.40", "1.70 amber"),
        (6, "98.63% amber 0.50", "1.76 amber"),
        (7, "99.60% amber 0.65", "1.83 amber"),
        (8, "99.89% amber 0.75", "1.88 amber"),
        (9, "99.97% amber 0.85", "1.92 amber"),
        (10, "99.99% red 1.00", "2.00 red"),
    ],
)
def test_the_light_and_the_multiplier_are_basels(run, breaches, light, multiplier):
    text = run(with_breaches(breaches, 250))
    assert f"99% 250 {breaches} 2.5 {breaches} {light}" in text
    assert f"Multiplier {multiplier}" in text


@pytest.mark.parametrize(("name", "level", "most"), [("var99", 99, 12), ("var975", 97.5, 30)])
def test_a_desk_fails_above_basels_limit(run, name, level, most):
    assert f"Exceptions at {level}% {most} pass" in run(with_breaches(most, 250, name))
    assert f"Exceptions at {level}% {most + 1} fail" in run(with_breaches(most + 1, 250, name))


def test_the_worse_profit_counts_and_a_missing_figure_is_an_exception(run):
    desk = with_breaches(2, 250).assign(actual=0.0)
    desk.iloc[10:13, 2] = -2.0
    assert "Exceptions at 99% 3 pass" in run(desk)  # not the 5 days on which either was breached
    desk.iloc[20:30, 1] = np.nan
    text = run(desk)
    assert "Exceptions at 99% 13 fail" in text
    assert "is doubtful. It fails Basel's desk test at 99%" in text
    assert "10 days without a VaR are left out" in text


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 8]))
def test_attribution_equals_scipys_with_ties_and_gaps(seed, decimals):
    generator = np.random.default_rng(seed)
    first = generator.normal(size=253)
    first, second = first.round(decimals), (first + generator.normal(size=253)).round(decimals)
    first[generator.integers(253, size=5)] = second[generator.integers(253, size=5)] = np.nan
    for start, found in enumerate(zip(*basel.attribution(first, second), strict=True)):
        pairs = np.array([first, second])[:, start : start + 250]
        x, y = pairs[:, ~np.isnan(pairs).any(axis=0)]
        distance = stats.ks_2samp(x, y, method="asymp").statistic
        assert found == pytest.approx((x.size, stats.spearmanr(x, y).statistic, distance))


@pytest.mark.parametrize(
    ("shift", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_attribution_takes_the_worse_zone(run, shift, zone):
    desk = with_breaches(0, 250).assign(pnl=np.random.default_rng(0).permutation(250), var99=300)
    text = run(desk.assign(rtpl=desk["pnl"] + shift))
    assert "Spearman correlation 1.0000 green" in text
    assert f"Kolmogorov-Smirnov {shift / 250:.4f} {zone}" in text
    assert f"P&L attribution - {zone}" in text


def test_a_correlation_on_a_threshold_is_amber():
    zones = [basel.spearman_zone(each) for each in (0.699, 0.7, 0.8, 0.801)]
    assert zones == ["red", "amber", "amber", "green"]


def test_the_command_gives_what_the_function_gives(run):
    desk = simulated_desk(400)
    desk.iloc[100, 0] = np.nan
    found = pd.read_csv(io.StringIO(run(desk, "--format", "csv")))
    expected = backtest(-desk["pnl"].rename("desk"), desk["var975"], 0.975, desk["es975"])
    pd.testing.assert_frame_equal(found[:13].drop(columns="verdict"), expected, check_dtype=False)
    assert found["reason"][20:23].str.contains("needs ES at the confidence of the VaR").all()


def test_flags_settle_the_columns_and_the_timing(run):
    desk = simulated_desk(300)
    expected = run(desk[["pnl", "var99"]][1:], "--format", "csv")
    shifted = pd.DataFrame({"a": desk["pnl"], "b": -desk["var99"].shift(-1)})
    flags = "--profit", "a", "--value-at-risk", "b=0.99", "--timing", "next_row"
    assert run(shifted, *flags, "--format", "csv") == expected


def test_a_var_out_of_line_is_not_trusted(run):
    desk = simulated_desk(400)[["pnl", "var99"]]
    assert "is trusted" in run(desk)
    early = desk.assign(var99=desk["var99"].shift(-1))
    assert "is doubtful. The VaR seems a day out of line" in run(early)
    assert "out of line" not in run(early, "--timing", "next_row")
    assert "set timing to same_row" in run(desk, "--timing", "next_row")


def test_a_var_that_follows_the_position_raises_no_alarm():
    generator = np.random.default_rng(0)
    positions = np.exp(generator.normal(0.0, 0.2, (50, 500)).cumsum(axis=1))
    assert not any(misalignment(each * generator.normal(size=500), each) for each in positions)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 100]))
def test_only_a_sum_is_a_running_total_however_the_position_grows(seed, growth):
    profit = np.random.default_rng(seed).standard_t(4, 1000)
    assert is_running_total(profit.cumsum())
    profit[-50:] *= growth
    assert not is_running_total(profit)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda desk: desk.assign(pnl=desk["pnl"] / 1000), "in the same unit?"),
        (lambda desk: desk.assign(pnl=desk["pnl"].cumsum()), "looks like a running total"),
        (lambda desk: desk.assign(pnl=desk["pnl"].abs()), "P&L is never a loss"),
        (lambda desk: desk.assign(apl=desk["pnl"] / 1000), "actual P&L. Are both in the same"),
        (lambda desk: desk.assign(apl=desk["pnl"].cumsum()), "actual P&L looks like a running"),
        (lambda desk: desk.drop(desk.index[50:80]), "There is no row between"),
        (lambda desk: desk.assign(var99=desk["var99"].shift(fill_value=0)), "VaR of 0: 1"),
        (lambda desk: desk.assign(var99=desk["var99"][::2]), "could hide its breaches"),
        (lambda desk: desk[::5], "Basel's tests need daily figures"),
        (lambda desk: desk[:100], "Basel's test needs 250 days"),
        (lambda desk: desk[:1], "is untested"),
    ],
)
def test_what_deserves_doubt_is_said(run, change, words):
    assert words in run(change(simulated_desk(300)[["pnl", "var99"]]))


@pytest.mark.parametrize("flag", ["x", "x=high", "x=99", "x=0.01"])
def test_a_bad_flag_is_named(flag):
    result = CliRunner().invoke(app, ["backtest", "desk.csv", "--value-at-risk", flag])
    assert result.exit_code == 2
    assert "Invalid value for --value-at-risk" in result.output


def test_it_needs_neither_dagster_nor_a_workspace(tmp_path):
    with_breaches(3, 250).to_csv(tmp_path / "desk.csv")
    program = (
        "import sys; from tailhouse.cli.main import app;"
        "app(['backtest', 'desk.csv'], standalone_mode=False); sys.exit('dagster' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    assert [path.name for path in tmp_path.iterdir()] == ["desk.csv"]
