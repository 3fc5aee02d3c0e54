"""A history carries every warning of its fits, and no absurd figure stands bare."""

import numpy as np
import pandas as pd
import pytest
from skfolio.datasets import load_sp500_dataset

from support import reference_file
from tailhouse.analytics import FitError, fit, outcomes
from tailhouse.analytics.amounts import risk_columns
from tailhouse.analytics.caveats import OfData, OfFit, Stored, describe_bits, from_bits, to_bits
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
        expected = [to_bits(risk.caveats) for risk in risks]
        assert forecasts.warnings[0].tolist() == expected, label
        seen |= np.bitwise_or.reduce(expected)
    assert seen & Stored.MANY_TIES.bit or name == "power_law"
    assert seen & Stored.SMALL_SAMPLE.bit and not seen & Stored.UNLISTED.bit


def test_each_bit_leads_back_to_its_code():
    for code in Stored:
        assert to_bits(from_bits(code.bit)) == code.bit
        assert "{" not in describe_bits(code.bit)
    assert to_bits([OfFit.NO_FINITE_DF()]) == Stored.UNLISTED.bit


def test_no_two_codes_share_a_sentence():
    """An enumeration would take the second for another name of the first."""
    for codes in (Stored, OfFit, OfData):
        assert len(codes.__members__) == len(codes)


def test_rewording_a_warning_changes_no_outcome_and_no_bit(monkeypatch):
    losses = np.random.default_rng(2).uniform(-0.01, 0.01, 300).round(3) * (np.arange(300) % 5 > 0)
    model = MODELS["normal_mixture"]
    (before,) = newest([model], losses)
    for code in Stored:
        monkeypatch.setattr(code, "sentence", "Reworded.")
        monkeypatch.setattr(code, "without_values", "Reworded.")
    (after,) = newest([model], losses)
    assert after.outcome[0] == before.outcome[0] == outcomes.ON_BOUNDARY
    assert after.warnings.tolist() == before.warnings.tolist()
    assert after.warnings[0, 0] & Stored.MANY_TIES.bit
    assert fit("normal_mixture", losses).warning == "Reworded. Reworded."


def test_bacs_absurd_student_t_es_has_warnings():
    prices = load_sp500_dataset()["BAC"][:"2009-06-22"]
    losses = -np.diff(np.log(prices.to_numpy()))[-1000:]
    (forecasts,) = newest([MODELS["student_t"]], losses)
    assert forecasts.expected_shortfall[0, 1] == pytest.approx(812.9, rel=1e-3)  # as released
    assert "times the worst loss" in describe_bits(forecasts.warnings[0, 1])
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
