"""Losses tied with VaR fill the tail, and a tail of 2.5% is 2.5%."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfolio.datasets import load_sp500_dataset

from tailhouse.analytics import fit
from tailhouse.analytics.diagnostics.worst_year import stress_shortfall, worst_year
from tailhouse.analytics.forecasting.history import forecast_history
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.historical import Historical
from tailhouse.analytics.portfolios.equally_likely import EquallyLikely

TWO_LOSSES = np.where(np.isin(np.arange(1000), [300, 700]), 0.1, 0.0)
THEIR_SHORTFALL = 2 * 0.1 / 25


def test_two_losses_in_1000_flat_days():
    assert fit("historical", TWO_LOSSES).expected_shortfall(0.975) == pytest.approx(THEIR_SHORTFALL)
    windows = Windows(TWO_LOSSES, np.zeros(1000, "datetime64[D]"), np.array([0.975]), 1000, 1000)
    forecasts = forecast_history(Historical, windows)
    assert forecasts.expected_shortfall.item() == pytest.approx(THEIR_SHORTFALL)


def test_tied_scenarios_fill_a_portfolios_tail_in_any_order():
    hedged = np.where(TWO_LOSSES > 0, 0.0, np.tile([0.25, -0.25], 500))
    returns = np.column_stack([hedged - 2 * TWO_LOSSES, -hedged])
    for rows in (returns, returns[::-1]):
        found = EquallyLikely(rows, np.array([0.5, 0.5]), is_log=False).breakdown(0.975)
        assert found.total.expected_shortfall == pytest.approx(THEIR_SHORTFALL)
        # The flat days' returns cancel to within two days in 998.
        assert 0.5 * found.marginal_es == pytest.approx([THEIR_SHORTFALL, 0], abs=3e-4)
        assert 0.5 * found.marginal_es.sum() == pytest.approx(THEIR_SHORTFALL)


@given(st.integers(0, 10_000), st.floats(0.5, 0.999), st.sampled_from(["linear", "hazen"]))
def test_breaking_ties_by_a_hair_moves_es_by_a_hair(seed, confidence, rule):
    generator = np.random.default_rng(seed)
    tied = np.round(generator.standard_t(3, 200))
    shortfalls = [
        fit("historical", losses, quantile_rule=rule).expected_shortfall(confidence)
        for losses in (tied, tied + 1e-9 * generator.random(200))
    ]
    assert shortfalls[0] == pytest.approx(shortfalls[1], abs=1e-8)


def test_the_stress_es_of_rrc():
    prices = load_sp500_dataset()["RRC"]
    dates, losses = prices.index.to_numpy("datetime64[D]"), -np.diff(np.log(prices.to_numpy()))
    year = losses[worst_year(dates[1:], losses, dates[0], "daily")]
    # Forty copies of n losses have exactly n in their worst 2.5%.
    assert np.sort(year).repeat(40)[-year.size :].mean() == pytest.approx(0.2861, abs=1e-4)
    assert stress_shortfall(year) == pytest.approx(0.2861, abs=1e-4)
