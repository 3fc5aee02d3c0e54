"""Joining two downloads of one simulated series must give back its true returns."""

import numpy as np
import pytest

from tailhouse.warehouse.loading.rescaling import join
from tailhouse.warehouse.reading.prices.series import Series

TRUE = 200 * np.exp(np.cumsum(np.random.default_rng(5).normal(0, 0.01, 60)))


def download(start, stop, factor=1.0, decimals=2):
    return Series(np.arange(start, stop), np.round(TRUE * factor, decimals)[start:stop])


def assert_true_returns(joined):
    assert np.diff(np.log(joined.values)) == pytest.approx(np.diff(np.log(TRUE)), abs=6e-4)


@pytest.mark.parametrize(
    ("factor", "overlap"), [(0.25, 1), (0.5, 2), (10, 20), (0.99, 2), (0.997, 5), (0.98, 20)]
)
def test_a_split_or_dividend_leaves_no_jump(factor, overlap):
    old, new = download(0, 40), download(40 - overlap, 60, factor)
    for stored, incoming in ((old, new), (new, old)):
        joined = join(stored, incoming).series
        assert_true_returns(joined)
        assert joined.values[40:].tolist() == new.values[overlap:].tolist()


def test_a_stored_day_that_the_download_skips_is_rescaled_too():
    new = download(0, 60, 0.5)
    kept = new.days != 25
    assert_true_returns(join(download(0, 40), Series(new.days[kept], new.values[kept])).series)


def test_a_download_that_adjusts_a_split_in_the_stored_prices():
    unadjusted = download(0, 40, np.where(np.arange(60) < 35, 4, 1))
    assert_true_returns(join(unadjusted, download(34, 60)).series)


@pytest.mark.parametrize(
    ("wrong", "factor", "start", "stop"),
    [
        ([39], 1.01, 39, 60),  # yesterday's provisional close
        ([39], 2, 39, 60),  # a bad last print
        ([20], 0.5, 20, 21),
        ([20, 21, 22], 100, 20, 23),  # pence for pounds
        ([20, 21, 22], 1.01, 20, 23),
        (range(30, 40), 100, 30, 60),
        (range(10), 100, 0, 10),
    ],
)
def test_a_correction_changes_only_its_own_dates(wrong, factor, start, stop):
    stored = download(0, 40, np.where(np.isin(np.arange(60), wrong), factor, 1))
    joined = join(stored, download(start, stop)).series
    assert joined.values.tolist() == download(0, max(stop, 40)).values.tolist()


def test_an_old_download_from_the_middle_leaves_no_dividend_jumps():
    stored = download(0, 60, 0.99)
    assert join(stored, download(20, 40)).series.values.tolist() == stored.values.tolist()
