"""A history carries every warning of its fits, and no absurd figure stands bare."""

import numpy as np
import pandas as pd
import pytest
from skfolio.datasets import load_sp500_dataset

from support import reference_file
from tailhouse.analytics import FitError, fit, outcomes, warning_flags
from tailhouse.analytics.amounts import risk_columns
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import MODELS

LEVELS = np.array([0.9, 0.99, 0.999])
VOLATILITY_MODELS = [model for model in MODELS.values() if model.follows_volatility]


def odd_samples():
    generator = np.random.default_rng(5)
    usual = 0.01 * generator.standard_t(4, 450)
    return {
        "usual": usual,
        "light": 0.01 * generator.uniform(-1, 1, 1000),
        "heavy": 0.001 * generator.standard_t(1.2, 450),
        "tied": np.where(np.arange(450) % 7 == 0, 0.0, usual),
        "halted": np.concatenate([usual[:200], np.zeros(30), usual[200:]]),
        "growing": usual * np.exp(np.arange(450) / 100),
    }


def newest(models, losses, first_length=None):
    dates = np.busday_offset("2010-01-04", np.arange(losses.size))
    return forecast_histories(
        models, Windows(losses, dates, LEVELS, 1000, first_length or losses.size)
    )


@pytest.mark.parametrize("name", MODELS)
def test_a_forecast_has_the_warnings_of_its_fit(name):
    seen = 0
    for label, losses in odd_samples().items():
        (forecasts,) = newest([MODELS[name]], losses)
        if outcomes.OUTCOMES[forecasts.outcome[0]].reason:
            assert not forecasts.warnings.any()
            continue
        risks = map(fit(name, losses).risk, LEVELS)
        expected = [warning_flags.flags_of(risk.warning) for risk in risks]
        assert forecasts.warnings[0].tolist() == expected, label
        seen |= np.bitwise_or.reduce(expected)
    assert seen & warning_flags.MANY_TIES or name == "power_law"
    assert seen & warning_flags.SHORT_WINDOW and not seen & warning_flags.UNLISTED


def test_each_flag_has_words_that_lead_back_to_it_and_fits_in_two_bytes():
    for bit in (1 << place for place in range(warning_flags.UNLISTED.bit_length())):
        assert warning_flags.flags_of(warning_flags.describe(bit)) == bit < 2**16
    assert warning_flags.flags_of("A warning of a new model.") == warning_flags.UNLISTED


def test_bacs_absurd_student_t_es_has_warnings():
    prices = load_sp500_dataset()["BAC"][:"2009-06-22"]
    losses = -np.diff(np.log(prices.to_numpy()))[-1000:]
    (forecasts,) = newest([MODELS["student_t"]], losses)
    assert forecasts.expected_shortfall[0, 1] == pytest.approx(812.9, rel=1e-3)  # as released
    assert "times the worst loss" in warning_flags.describe(forecasts.warnings[0, 1])
    row = risk_columns(fit("student_t", losses).risk(0.99), 1.0, is_log=True, is_short=False)
    assert "times the worst loss" in row["warning"] and "log loss above 1" in row["warning"]
    assert row["value_at_risk_exact_amount"] < row["expected_shortfall_exact_amount"] < 1


@pytest.mark.parametrize("every", [5, 21])
def test_volatility_is_not_followed_in_prices_filled_in_daily(every):
    losses = np.where(np.arange(1000) % every == 0, odd_samples()["light"], 0.0)
    for model, forecasts in zip(VOLATILITY_MODELS, newest(VOLATILITY_MODELS, losses), strict=True):
        assert forecasts.outcome[0] == outcomes.SELDOM_MOVES
        with pytest.raises(FitError, match="moves too seldom"):
            fit(model.name, losses)
    assert "returns are equal" in fit("historical", losses).risk(0.99).warning


def test_monthly_prices_filled_in_daily_get_no_one_day_var_of_703_percent():
    prices = pd.read_csv(reference_file("hard_series.csv")).query("symbol == 'MONTHLY_FILLED'")
    losses = -np.diff(np.log(prices.close.to_numpy()))
    (forecasts,) = newest([MODELS["ewma_gpd"]], losses, first_length=250)
    assert (forecasts.outcome == outcomes.SELDOM_MOVES).all()
    assert np.isnan(forecasts.value_at_risk).all()
