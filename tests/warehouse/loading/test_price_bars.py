"""Bars follow their closes through later loads, removals and upgrades."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from tailhouse.analytics.bars import usable_bars

PARTS = ["open", "high", "low"]


def simulated_bars(days=40, seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.002, (days, 24))
    path = 100 * np.exp(np.cumsum(steps).reshape(days, 24))
    parts = [path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]]
    dates = pd.bdate_range("2023-01-02", periods=days, name="date")
    return pd.DataFrame(dict(zip([*PARTS, "close"], parts, strict=True)), dates).round(4)


def load(desk, name, bars):
    return desk.load(desk.write(name, bars.assign(symbol="A").to_csv()))


def stored(desk):
    return np.array(desk.rows("select open, high, low from price_bars order by date"), float)


def assert_stored(desk, bars):
    np.testing.assert_allclose(stored(desk), bars[PARTS].to_numpy(), rtol=1e-5)


def test_a_high_alone_is_news_and_goes_with_its_file(desk):
    bars = simulated_bars()
    load(desk, "first.csv", bars)
    restated = bars.copy()
    restated.iloc[7, 1] += 1
    assert load(desk, "second.csv", restated.drop(columns="open"))
    assert desk.notices == ["Loaded second.csv: 'A'; 0 new prices, 1 new or changed bars."]
    assert_stored(desk, restated)
    desk.remove("second.csv")
    assert_stored(desk, bars)
    desk.remove("A")
    assert len(stored(desk)) == 0


@pytest.mark.parametrize("factor", [0.25, 0.997])
@pytest.mark.parametrize("columns", [["close"], [*PARTS, "close"]])
def test_bars_are_rescaled_with_their_closes(desk, factor, columns):
    bars = simulated_bars()
    load(desk, "first.csv", bars[:30])
    load(desk, "second.csv", (bars[25:] * factor).round(4)[columns])
    assert_stored(desk, bars[: 30 if columns == ["close"] else 40] * factor)


def test_an_outdated_download_is_brought_to_the_stored_level(desk):
    bars = simulated_bars()
    load(desk, "new.csv", bars[20:])
    load(desk, "old.csv", bars[:25] * 2)
    assert_stored(desk, bars)


def test_a_corrected_close_keeps_only_a_bar_that_holds_it(desk):
    bars = simulated_bars()
    load(desk, "first.csv", bars)
    closes = bars.close.copy()
    closes.iloc[10], closes.iloc[20] = bars.open.iloc[10], bars.high.iloc[20] + 1
    load(desk, "second.csv", closes.to_frame())
    assert_stored(desk, bars.drop(bars.index[20]))


@pytest.mark.parametrize("seed", range(3))
def test_random_loads_leave_no_contradiction_and_an_upgrade_finds_the_same_bars(desk, seed):
    random, bars = np.random.default_rng(seed), simulated_bars(seed=seed)
    for number in range(5):
        start = random.integers(25)
        part = (bars[start : start + 15] * random.choice([1, 0.5, 0.98])).round(4)
        part.iloc[random.integers(15)] *= 1.02
        load(desk, f"{number}.csv", part[["close"]] if number % 2 else part)
    joined = "price_bars left join prices using (symbol, date)"
    holds = f"select bool_and(price between low * 0.99999 and high * 1.00001) from {joined}"
    assert desk.rows(holds) == [(True,)]
    before, prices = stored(desk), desk.rows("from prices order by all")
    desk.rows("delete from price_bars; delete from internal.loading_upgrades")
    desk.load()
    np.testing.assert_array_equal(stored(desk), before)
    assert desk.rows("from prices order by all") == prices


def test_a_sources_new_low_is_kept_with_its_answer(desk):
    desk.configure('[sources.A]\nurl = "sqlite:///bars.db"\nquery = "select * from bars"')
    bars = simulated_bars()
    for change in (0, 1):
        bars.iloc[30, 2] -= change
        with closing(sqlite3.connect(desk.workspace.home / "bars.db")) as database:
            bars.to_sql("bars", database, if_exists="replace")
        assert desk.load() and not desk.load()
    load(desk, "other.csv", bars * 1.5)
    desk.remove("other.csv")  # makes A again from the kept answers
    assert_stored(desk, bars)


def test_the_flags_are_the_bars_passed_over_and_do_not_flood(desk):
    few, many, ahead = (simulated_bars(200) for _ in range(3))
    few.iloc[[50, 90], 1] = [1, np.nan]
    many.iloc[::2, 2] = 0
    ahead["close"] = ahead.open
    series = {"FEW": few, "MANY": many, "AHEAD": ahead, "CLOSES": few[["close"]]}
    desk.drop("bars.csv", pd.concat(series, names=["symbol"]).to_csv())
    desk.run("prices", "data_issues")
    assert desk.rows("select symbol, kind, count(*) from data_issues group by all order by 1") == [
        ("AHEAD", "bars_see_next_day", 1),
        ("FEW", "bad_bar", 2),
        ("MANY", "bad_bar", 20),
    ]
    flagged = desk.rows("select date from data_issues where symbol = 'FEW' order by date")
    passed_over = few.index[~usable_bars(*few.to_numpy().T)]
    assert [date for (date,) in flagged] == list(passed_over.date)
    assert [each.split(":")[0] for each in desk.warnings("data_issues")] == ["FEW, MANY", "AHEAD"]
    assert desk.rows("select count(*) from prices") == [(800,)]
    desk.drop("mended.csv", simulated_bars(200).assign(symbol="FEW").to_csv())
    desk.run("prices", "data_issues")
    assert desk.rows("from data_issues where symbol = 'FEW'") == []
