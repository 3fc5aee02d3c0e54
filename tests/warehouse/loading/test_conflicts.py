"""Files that share a symbol without being one series."""

import numpy as np
import pandas as pd
import pytest

from tailhouse.warehouse.errors import TailhouseError

DAYS = pd.bdate_range("2024-01-01", periods=130, name="date")


def walk(seed):
    moves = np.random.default_rng(seed).normal(0, 0.01, len(DAYS))
    return pd.Series(100 * np.exp(moves.cumsum()), DAYS, name="close").round(2)


def test_two_securities_under_one_file_name(desk):
    (other := desk.folder / "other").mkdir()
    desk.load(desk.write("data.csv", walk(1).to_csv()))
    second = desk.write("data.csv", walk(2).to_csv(), other)
    with pytest.raises(TailhouseError, match=r"move unlike.*--symbol"):
        desk.load(second)
    desk.load(desk.write("data.csv", (walk(1) / 4).round(2).to_csv(), other))
    assert not any("Warning" in notice for notice in desk.notices)
    desk.load(desk.write("data.csv", walk(2)[20:].to_csv(), other))
    assert "move differently" in desk.notices[-1]
    assert not any("split" in notice for notice in desk.notices)


@pytest.mark.parametrize("order", [1, -1])
def test_monthly_returns_do_not_land_among_daily_ones(desk, order):
    daily, monthly = walk(1), walk(1).resample("ME").last()
    first, second = [
        desk.write(name, prices.pct_change().dropna().rename("Mkt").to_csv())
        for name, prices in (("day.csv", daily), ("month.csv", monthly))
    ][::order]
    desk.load(first, values="returns")
    with pytest.raises(TailhouseError, match=r"returns of 'Mkt' are .* apart"):
        desk.load(second, values="returns")


def test_a_refused_file_has_nothing_to_remove(desk):
    desk.drop("good.csv", {"A": {2: 1.5}})
    desk.drop("bad.csv", "date,close\n2024-01-02,x\n")
    desk.load()
    with pytest.raises(TailhouseError, match="was refused"):
        desk.remove("bad.csv")
