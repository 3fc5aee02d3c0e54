"""What must hold for the rolling forecasts of every registered model."""

import numpy as np
import pytest

from tailhouse.analytics import fit
from tailhouse.analytics.history import forecast_history
from tailhouse.analytics.registry import MODELS
from tailhouse.analytics.windows import Windows

LEVELS = np.array([0.975, 0.99, 0.999])
LOSSES = 0.01 * np.random.default_rng(11).standard_t(4, 600)

every_model = pytest.mark.parametrize("name", MODELS)


def history(name, losses, first_end=0):
    dates = np.busday_offset("2010-01-04", np.arange(losses.size))
    return forecast_history(MODELS[name], Windows(losses, dates, LEVELS, 500, 470, first_end))


@every_model
def test_no_forecast_looks_ahead(name):
    changed = LOSSES[:560].copy()
    changed[520:] *= -3
    before, after = history(name, LOSSES[:560]), history(name, changed)
    made_by_then = slice(0, 520 - 470 + 1)
    for field in ("value_at_risk", "expected_shortfall", "parameters"):
        np.testing.assert_array_equal(
            getattr(before, field)[made_by_then], getattr(after, field)[made_by_then]
        )
    assert np.isfinite(before.value_at_risk).all()
    assert not np.array_equal(before.value_at_risk[-1], after.value_at_risk[-1])


@every_model
def test_a_resumed_history_equals_a_full_one(name):
    full, resumed = history(name, LOSSES[:560]), history(name, LOSSES[:560], first_end=533)
    for field in ("outcome", "value_at_risk", "expected_shortfall", "parameters", "pit"):
        np.testing.assert_array_equal(getattr(full, field)[533 - 470 :], getattr(resumed, field))


@every_model
def test_the_newest_forecast_is_the_fit_to_its_window(name):
    forecasts, model = history(name, LOSSES[:560], first_end=560), fit(name, LOSSES[60:560])
    assert forecasts.value_at_risk[-1] == pytest.approx(
        [model.value_at_risk(level) for level in LEVELS], rel=1e-6
    )
    assert forecasts.expected_shortfall[-1] == pytest.approx(
        [model.expected_shortfall(level) for level in LEVELS], rel=1e-6
    )


@every_model
def test_pit_is_a_probability_that_agrees_with_the_breaches(name):
    losses = LOSSES[:600].copy()
    losses[[540, 570]] = 0.5, -0.5
    forecasts = history(name, losses)
    pit, is_breach = forecasts.pit[:-1], losses[470:] > forecasts.value_at_risk[:-1, 0]
    assert np.all((pit > 0) & (pit < 1)) and np.isnan(forecasts.pit[-1])
    one_rank = 1 / 470
    assert pit[is_breach].min() > LEVELS[0] - 2 * one_rank
    assert pit[~is_breach].max() < LEVELS[0] + 2 * one_rank
