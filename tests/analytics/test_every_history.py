"""What must hold for the rolling forecasts of every registered model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tailhouse.analytics import fit
from tailhouse.analytics.forecasting import history as histories
from tailhouse.analytics.forecasting.history import forecast_history
from tailhouse.analytics.forecasting.money import in_money
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS
from tailhouse.analytics.outcomes import OUTCOMES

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
    # These filters' averages begin before the window, so only the first windows stand alone.
    end = 500 if MODELS[name].reads_bars else 560
    forecasts = history(name, LOSSES[:end], first_end=end)
    dates = np.busday_offset("2010-01-04", np.arange(end))
    model = fit(name, pd.Series(LOSSES[:end], dates)[-500:])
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


def test_runs_of_windows_join_into_the_history_of_one_run(monkeypatch):
    monkeypatch.setattr(histories, "LOSSES_AT_ONCE", 1)
    dates = np.busday_offset("2010-01-04", np.arange(LOSSES.size))
    models = [MODELS[name] for name in DEFAULT_HISTORY_MODELS]
    for size in (470, 520, 521, 600):
        windows = Windows(LOSSES[:size], dates[:size], LEVELS, 500, 470)
        for model, joined in zip(
            models, histories.forecast_histories(models, windows), strict=True
        ):
            np.testing.assert_equal(vars(joined), vars(history(model.name, LOSSES[:size])))


@pytest.mark.parametrize("name", DEFAULT_HISTORY_MODELS)
def test_a_forecast_is_the_same_on_the_night_it_is_made_and_ever_after(name):
    full = history(name, LOSSES[:530])
    for end in range(495, 525, 3):
        nightly = history(name, LOSSES[:end], first_end=end)
        np.testing.assert_array_equal(nightly.value_at_risk[0], full.value_at_risk[end - 470])


@pytest.mark.parametrize("name", DEFAULT_HISTORY_MODELS)
def test_the_last_run_gives_the_money_lost_of_its_newest_window_alone(name):
    """The series ends on stale prices, so the newest window has fewer residuals than the rest."""
    losses, model = np.append(LOSSES[:520], np.zeros(12)), MODELS[name]
    dates = np.busday_offset("2010-01-04", np.arange(losses.size))
    windows = Windows(losses, dates, LEVELS, 500, 470)
    (made,), run = histories.forecast_in_runs([model], windows)
    found, alone = (
        in_money(model, made, newest, is_log=True, is_short=False).shortfall_shares
        for newest in (run, replace(windows, first_end=losses.size))
    )
    assert list(found) == list(alone)
    at_var, at_es = -np.expm1([-made.value_at_risk[-1], -made.expected_shortfall[-1]])
    assert at_var[0] < found[0] < at_es[0]  # by Jensen's inequality


@every_model
def test_tiny_windows_give_figures_or_a_status(name):
    dates = np.busday_offset("2010-01-04", np.arange(24))
    forecasts = forecast_history(MODELS[name], Windows(LOSSES[:24], dates, LEVELS, 20, 20))
    stands = np.array([OUTCOMES[code].status == "ok" for code in forecasts.outcome])
    assert stands.size == 5
    np.testing.assert_array_equal(np.isfinite(forecasts.value_at_risk[:, -1]), stands)
