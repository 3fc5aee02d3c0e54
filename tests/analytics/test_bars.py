"""Bars cut from a simulated path, whose true span is known."""

import numpy as np
import pandas as pd
import pytest

from support import reference_file
from tailhouse.analytics.bars import BarVerdict, judge_bars, usable_bars

NAN = np.nan


def true_bars(days=300, seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.002, (days, 24))
    path = 100 * np.exp(np.cumsum(steps).reshape(days, 24))
    return path[:, 0].copy(), path.max(axis=1), path.min(axis=1), path[:, -1].copy()


@pytest.mark.parametrize(
    ("bar", "verdict"),
    [
        ((99, 102, 98, 101), "USABLE"),
        ((NAN, 102, 98, 101), "USABLE"),
        ((99, 102, 98, 102.01), "USABLE"),
        ((NAN, NAN, NAN, 101), "NO_RANGE"),
        ((101, 101, 101, 101), "NO_RANGE"),
        ((99, NAN, 98, 101), "INCOMPLETE"),
        ((99, np.inf, 98, 101), "INCOMPLETE"),
        ((99, 102, 0, 101), "NOT_POSITIVE"),
        ((99, 98, 102, 101), "HIGH_BELOW_LOW"),
        ((99, 102, 98, 103), "CLOSE_OUTSIDE"),
        ((97, 102, 98, 101), "OPEN_OUTSIDE"),
        ((99, 1020, 98, 101), "FAR_REACH"),
    ],
)
def test_one_bar(bar, verdict):
    assert judge_bars(*np.array(bar, float)[:, None]).tolist() == [BarVerdict[verdict]]


def test_no_days():
    assert usable_bars(*np.empty((4, 0))).tolist() == []


@pytest.mark.parametrize("has_open", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_bars_that_come_to_see_the_next_day_are_caught_without_looking_ahead(seed, has_open):
    opens, high, low, close = true_bars(seed=seed)
    close[150:] = opens[150:]
    bars = np.array([opens if has_open else opens * NAN, high, low, close])
    usable = usable_bars(*bars)
    assert usable[20:150].all() and not usable[160 if has_open else 170 :].any()
    for days in (1, 7, 20, 21, 61, 155, 165):
        assert (usable_bars(*bars[:, :days]) == usable[:days]).all()
    assert (usable_bars(*bars / 64) == usable).all()


def test_bars_that_see_the_next_day_from_the_start_are_never_used():
    opens, high, low, _ = true_bars()
    assert not usable_bars(opens, high, low, opens).any()


def test_an_open_copied_from_the_close_does_not_condemn_true_bars():
    _, high, low, close = true_bars()
    assert usable_bars(close, high, low, close)[20:].all()


def test_no_real_market_is_taken_to_see_the_next_day():
    for _, rows in pd.read_parquet(reference_file("markets.parquet")).groupby("symbol"):
        for opens in (rows.open, rows.open * NAN):
            verdicts = judge_bars(opens, rows.high, rows.low, rows.close)
            assert BarVerdict.SEES_NEXT_DAY not in verdicts
