"""Faults planted in simulated prices, and the known ones in the S&P 500."""

import datetime

import numpy as np
import pandas as pd
import pytest

from support import reference_file, simulated_prices

PRICE_STEPS = ("prices", "data_issues", "internal.portfolio_prices", "series")


def issues(desk):
    return desk.rows("select symbol, date::varchar, kind from data_issues order by all")


def test_each_kind_is_flagged_and_nothing_else(desk):
    names = ["CLEAN", "gap", "not_positive", "spike", "split", "stale", "unit_change"]
    prices = simulated_prices(names, days=300).pivot(index="date", columns="symbol", values="close")
    day, after = prices.index[150], prices.index[150:]
    prices.loc[prices.index[130:150], "gap"] = np.nan
    prices.loc[day, "not_positive"] = 0
    prices.loc[day, "spike"] *= 100
    prices.loc[after, "split"] /= 3
    prices.loc[after[:12], "stale"] = prices.loc[day, "stale"]
    prices.loc[after, "unit_change"] *= 100
    prices.loc[after, "CLEAN"] *= 0.78  # a real crash does not come back
    desk.drop("p.csv", prices.stack().rename("close").to_csv())
    desk.run(*PRICE_STEPS)
    assert issues(desk) == [(name, str(day.date()), name) for name in names[1:]]
    assert [each.split(":")[0] for each in desk.warnings("data_issues")] == [
        *("unit_change", "split", "spike", "not_positive", "gap", "stale")
    ]
    assert desk.rows("select count(*) from prices") == [(prices.count().sum(),)]


def test_an_excluded_date_stays_in_prices_and_leaves_the_returns(desk):
    desk.drop("a.csv", {"A": {8: 100, 9: 101, 10: 1, 11: 102}})
    desk.configure("excluded_dates = { A = [2024-01-10, 2024-01-13], AA = [2024-01-10] }")
    desk.load()
    assert desk.notices[1:] == [
        "excluded_dates: A has no price on 2024-01-13.",
        "excluded_dates: no symbol 'AA' is loaded. The nearest valid one is 'A'.",
    ]
    desk.run(*PRICE_STEPS)
    changes = "select day(date), price_change from returns where frequency = 'daily' order by date"
    assert desk.rows(changes) == [(9, 1), (11, 1)]
    assert (desk.prices()["A"][10], issues(desk)) == (1, [])


def test_series_that_have_stopped(desk):
    today = datetime.date.today()
    for name, days_ago, frequency in (("OLD", 40, "D"), ("MONTHLY", 40, "30D"), ("NEW", 1, "D")):
        dates = pd.date_range(end=today - datetime.timedelta(days_ago), periods=5, freq=frequency)
        desk.drop(f"{name}.csv", pd.DataFrame({"date": dates, "close": 5}).to_csv(index=False))
        desk.run(*PRICE_STEPS)
        if name == "OLD":
            assert desk.warnings("series")[0].startswith("The newest price is from")
    assert [each.split(":")[0] for each in desk.warnings("series")] == ["OLD"]


def test_the_bad_prints_of_1935_are_flagged_and_real_crashes_are_not(desk):
    desk.load(reference_file("sp500_daily.csv"))
    desk.run(*PRICE_STEPS)
    flagged = {date for _, date, _ in issues(desk)}
    assert {"1935-04-16", "1935-05-16", "1935-08-16"} <= flagged
    assert len(flagged) < 10
    assert not flagged & {"1987-10-19", "2020-03-16"}
    crashes = desk.rows(
        "select simple_return from returns where frequency = 'daily' "
        "and date in ('1987-10-19', '2020-03-16') order by date"
    )
    assert [loss for (loss,) in crashes] == pytest.approx([-0.2047, -0.1198], abs=1e-4)
