"""Histograms and the convergence of moments, against numpy and their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.analytics.diagnostics.curves import moment_points
from tailhouse.analytics.diagnostics.histogram import histogram


@settings(max_examples=60)
@given(st.lists(st.integers(-40, 40), max_size=80), st.none() | st.integers(1, 20))
def test_prices_on_the_edges_fall_in_numpys_bins(ticks, bins):
    prices = np.sort(100.0 + 0.01 * np.array(ticks))
    found = histogram(prices, bins)
    if len(set(ticks)) < 2:
        assert found is None
        return
    edges = np.append(found["bin_start"], found["bin_end"][-1])
    assert found["n"].size == bins if bins else 10 <= found["n"].size <= 200
    assert found["n"].tolist() == np.histogram(prices, edges)[0].tolist()
    assert found["density"] == pytest.approx(np.histogram(prices, edges, density=True)[0])
    assert found["cumulative_n"].tolist() == found["n"].cumsum().tolist()


@pytest.mark.parametrize("n", [1, 7, 50, 51, 149])
def test_moments_are_followed_through_even_stages(n):
    sizes = np.abs(np.random.default_rng(n).standard_t(3, n)) * (np.arange(n) > 0)
    found = moment_points(sizes)
    ends = np.cumsum([stage.size for stage in np.array_split(sizes, min(n, 50))])
    assert found["n"].tolist() == 4 * ends.tolist()
    expected = [
        sizes[:end].max() ** power / np.sum(sizes[:end] ** power) if end > 1 else np.nan
        for power, end in zip(found["power"], found["n"], strict=True)
    ]
    assert found["max_to_sum"] == pytest.approx(expected, rel=1e-14, nan_ok=True)
