"""The history and its backtests, as a build stores them."""

import numpy as np
import pandas as pd
import pytest
from check_messages import warnings_of

from support import build, contents, differing_tables, frame, query, simulated_prices
from tailhouse.analytics.backtests.suite import run_backtests
from tailhouse.analytics.backtests.tracks import Counts, ForecastSeries, Tracks
from tailhouse.warehouse.building import step_runner, workers
from tailhouse.warehouse.catalog.builtin import builtin_catalog

SETTINGS = """
tails = ["loss", "gain"]
horizons = [1, 10]
[periods]
all = {}
middle = { start = 2016-03-01, end = 2016-11-30 }
before = { end = 2015-03-01 }
[fits]
models = ["normal", "ensemble"]
[history]
models = ["historical", "student_t", "gpd", "ewma", "ensemble"]
window = 150
min_window = 120
confidences = [0.8, 0.95, 0.99]
"""


def prices():
    """AAA is stale for a while, which leaves gaps."""
    table = simulated_prices(days=800)
    table.loc[330:440, "close"] = table.loc[330, "close"]
    return table


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("backtests")
    build(home, prices(), SETTINGS)
    return home


def test_every_stored_test_is_that_of_the_published_history_in_its_period(home):
    key = ["symbol", "period", "tail", "model", "confidence"]
    history = frame(
        home,
        """select * from var_es_history inner join periods using (symbol)
        where date between start_date and end_date and value_at_risk is not null order by date""",
    )
    stored = frame(home, "select * from backtests").set_index([*key, "test"]).sort_index()
    groups = history.groupby(key)
    assert groups.size().nunique() > 4  # some tracks have gaps
    for place, rows in groups:
        daily = [rows[name].to_numpy(float).copy() for name in ForecastSeries._fields[1:]]
        days = rows["is_breach"].to_numpy(int)
        _, entries, exits, repeats = np.bincount(2 * days[:-1] + days[1:], minlength=4)
        by_hand = place[-1], days.size, days.sum(), entries, exits, repeats
        counts = Counts(*(np.array([each]) for each in by_hand))
        found = run_backtests(counts, Tracks.of([ForecastSeries(place[-1], *daily)]))
        own = stored.loc[place]
        expected = [
            (counts.n[0], counts.breaches[0], found[test].statistic[0], found[test].p_value[0])
            for test in own.index
        ]
        np.testing.assert_allclose(
            own[["n", "breaches", "statistic", "p_value"]], expected, rtol=1e-9, atol=1e-12
        )


def test_a_period_or_confidence_without_forecasts_has_status_rows(home):
    for where in ("period = 'before'", "model = 'gpd' and confidence = 0.8"):
        rows = query(home, f"select distinct n, status, p_value from backtests where {where}")
        assert rows == [{"n": 0, "status": "too_short", "p_value": None}]
    assert query(home, "select count(*) as n from backtests") == [{"n": 2 * 3 * 2 * 5 * 3 * 13}]


def test_the_ranking_scores_the_published_history_on_common_days(home):
    place = "symbol = 'AAA' and tail = 'loss' and confidence = 0.95"
    ranking = frame(home, f"from model_ranking where {place} and period = 'all' and status = 'ok'")
    history = frame(
        home,
        f"""select model, (is_breach::int - 0.05) * (loss - value_at_risk) as score
        from var_es_history where {place} and value_at_risk > 0 and expected_shortfall > 0
        and date is not null and model in ? qualify count(*) over (partition by date) = ?""",
        list(ranking["model"]),
        len(ranking),
    )
    scores = history.groupby("model")["score"].agg(["mean", "size"]).loc[ranking["model"]]
    np.testing.assert_allclose(ranking[["quantile_loss", "n"]], scores)
    assert list(ranking.sort_values("fz0_loss")["rank"]) == list(range(1, len(ranking) + 1))


def test_the_zones_are_basels(home):
    """From the Basel Committee's 1996 framework for backtesting, for 250 days at 99%."""
    zones = frame(home, "from internal.traffic_zones where confidence = 0.99 order by breaches")
    assert list(zones["zone"][:12]) == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert list(zones["plus_factor"][4:12]) == [0, 0.4, 0.5, 0.65, 0.75, 0.85, 1, 1]
    chances = zones["cumulative_probability"][[4, 5, 10]]
    assert list(chances) == pytest.approx([0.8922, 0.9588, 0.9999], abs=1e-4)


def test_traffic_lights_count_the_last_250_forecasts_and_end_at_latest_risk(home):
    place = "symbol = 'AAA' and tail = 'gain' and model = 'student_t' and confidence = 0.95"
    history = frame(
        home, f"select is_breach::int as hit from var_es_history where {place} order by as_of"
    )
    lights = frame(home, f"from traffic_lights where {place} order by date")
    assert list(lights["breaches"]) == list(history["hit"].dropna().rolling(250).sum().dropna())
    last = """select symbol, tail, model, confidence, arg_max(breaches, date), arg_max(zone, date)
        from traffic_lights group by all order by all"""
    latest = """select symbol, tail, model, confidence, recent_breaches, traffic_light
        from latest_risk where traffic_light is not null order by all"""
    np.testing.assert_array_equal(frame(home, last), frame(home, latest))


@pytest.mark.parametrize("view", ["var_es_history", "parameter_history", "traffic_lights"])
def test_a_views_quick_count_is_its_count(home, view):
    quick = frame(home, builtin_catalog()[view].count_query).iloc[0, 0]
    assert quick == frame(home, f"select count(*) from {view}").iloc[0, 0]


def test_the_ensemble_leads_and_every_model_has_parameters_a_pit_and_a_verdict(home):
    first, *_ = rows = query(home, "from latest_risk")
    assert first["model"] == "ensemble" and all(row["verdict"] for row in rows)
    assert all(row["is_headline"] == (row["model"] == "ensemble") for row in rows)
    assert len(query(home, "select distinct model from parameter_history where estimate > 0")) == 5
    outside = "is_breach is not null and not coalesce(pit > 0 and pit < 1, false)"
    assert not query(home, f"from var_es_history where {outside}")


def test_horizons_record_their_method(home):
    rows = query(
        home,
        """select distinct model, horizon_method from risk_estimates
        where horizon = 10 and status = 'ok'""",
    )
    assert {tuple(row.values()) for row in rows} == {
        ("normal", "square_root"),
        ("ensemble", "simulation"),
    }


def test_a_fresh_breach_and_a_red_light_warn(tmp_path):
    """JUMPY falls by a tenth every 20 days, and on its last; CALM wavers by a hundredth."""
    days = np.arange(601)
    wavering = 0.01 * (-1.0) ** days
    losses = {"CALM": wavering, "JUMPY": np.where(days % 20 == 0, 0.1, wavering)}
    table = pd.DataFrame(losses, pd.bdate_range("2020-01-01", periods=601, name="date"))
    table = (
        np.exp(-table.cumsum()).reset_index().melt("date", var_name="symbol", value_name="close")
    )
    settings = 'fits.models = []\nhistory = { models = ["ewma"], confidences = [0.95, 0.99] }'
    build(tmp_path, table, settings, daily=True)
    breach, light = warnings_of(tmp_path, "latest_risk")
    # A log loss of 0.1 takes 9.52% of the money.
    assert breach.startswith("JUMPY: the loss of 9.52% on 2022-04-20 was above the 99% VaR of ")
    assert light.startswith("JUMPY: red traffic light.") and light.endswith("had 13 breaches.")


@pytest.mark.system
def test_nightly_builds_on_one_thread_equal_one_build_on_two(home, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: 1)
    monkeypatch.setattr(step_runner, "FEWEST_PRICES_FOR_THREADS", 0)  # and DuckDB's the other way
    table = prices()
    for day in table["date"].iloc[[-40, -2, -1]]:
        build(tmp_path, table[table["date"] <= day], SETTINGS)
    nightly, whole = contents(tmp_path), contents(home)
    derived = {
        name: rows for name, rows in whole.items() if builtin_catalog()[name].layer != "inputs"
    }
    assert differing_tables(derived, nightly) == []


def test_odd_series_are_judged_without_failing_the_build(mixed_home):
    verdicts = frame(mixed_home, "from verdicts where model = 'ensemble' and tail = 'loss'")
    untested = verdicts[verdicts["verdict"] == "untested"]["symbol"]
    assert sorted(untested) == ["CONSTANT", "SHORT", "SINGLE"] and len(verdicts) == 8
