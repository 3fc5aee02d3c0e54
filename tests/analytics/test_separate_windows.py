"""Every registered model on windows of their own. Expected values are a single series' history."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.analytics import outcomes
from tailhouse.analytics.forecasting import separate_windows
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.separate_windows import (
    LEAD_IN,
    SEARCH_LEAD_IN,
    SeparateWindows,
    forecast_separate_windows,
)
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS

LEVELS = np.array([0.975, 0.99])
LOSSES = 0.01 * np.random.default_rng(11).standard_t(4, 600)
DATES = np.datetime64("2010-01-04") + np.arange(600)  # months of up to 31 returns
DEFAULTS = [MODELS[name] for name in DEFAULT_HISTORY_MODELS]

# Of several lengths, on both sides of the GEV's change of block size. Zeros meet across a join.
WINDOWS = [
    LOSSES[:450],
    np.append(2 * LOSSES[300:450], np.zeros(4)),
    np.append(np.zeros(8), -LOSSES[100:530]),
    np.full(120, 0.01),
    LOSSES[:1],
    np.zeros(130),
    LOSSES[:25],
    LOSSES[400:],
]
REALIZED = np.array([0.05, -0.01, 0.0, 0.01, 0.01, 0.0, 0.02, np.nan])

every_model = pytest.mark.parametrize("name", MODELS)


def separately(models, losses, realized, **lengths):
    dates = [DATES[: own.size] for own in losses]
    windows = SeparateWindows(losses, dates, np.array(realized), LEVELS, **lengths)
    return forecast_separate_windows(models, windows)


def rows(forecasts, days):
    return {name: column[days] for name, column in vars(forecasts).items()}


@cache
def in_order(name):
    return separately([MODELS[name]], WINDOWS, REALIZED)[0]


@every_model
def test_each_window_is_forecast_as_a_series_of_its_own(name):
    for day, (window, loss) in enumerate(zip(WINDOWS, REALIZED, strict=True)):
        losses = window if np.isnan(loss) else np.append(window, loss)
        series = Windows(losses, DATES[: losses.size], LEVELS, window.size, window.size)
        (expected,) = forecast_histories([MODELS[name]], series)
        np.testing.assert_equal(rows(in_order(name), day), rows(expected, 0))
    assert np.isfinite(in_order(name).value_at_risk[[0, 2]]).all()
    assert list(in_order(name).outcome[3:5]) == [outcomes.CONSTANT, outcomes.TOO_SHORT]


@every_model
def test_order_and_runs_change_no_bit(name, monkeypatch):
    monkeypatch.setattr(separate_windows, "LOSSES_AT_ONCE", 1400)
    (backwards,) = separately([MODELS[name]], WINDOWS[::-1], REALIZED[::-1])
    np.testing.assert_equal(rows(backwards, slice(None, None, -1)), vars(in_order(name)))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, len(WINDOWS) - 1), max_size=6))
def test_any_batch_gives_the_same_rows(days):
    batch = separately(DEFAULTS, [WINDOWS[day] for day in days], REALIZED[days])
    for model, forecasts in zip(DEFAULTS, batch, strict=True):
        np.testing.assert_equal(vars(forecasts), rows(in_order(model.name), days))


def as_a_book(models, losses, ends, length, min_length):
    lead_in = LEAD_IN if any(model.reads_bars for model in models) else SEARCH_LEAD_IN
    spans = [slice(max(end - length - lead_in, 0), end) for end in ends]
    windows = SeparateWindows(
        [losses[span] for span in spans],
        [DATES[span] for span in spans],
        np.append(losses, np.nan)[ends],
        LEVELS,
        length,
        min_length,
    )
    return forecast_separate_windows(models, windows)


def test_with_a_lead_in_every_day_equals_the_series():
    """The windows grow, then slide over the months' turns and start inside stale runs."""
    losses = LOSSES[:330].copy()
    losses[10:40] = losses[55:62] = losses[80:100] = 0.0
    series = forecast_histories(DEFAULTS, Windows(losses, DATES[:330], LEVELS, 200, 185))
    for model, expected in zip(DEFAULTS, series, strict=True):
        (found,) = as_a_book([model], losses, np.arange(185, 331), 200, 185)
        assert np.isfinite(expected.value_at_risk).any()
        np.testing.assert_equal(vars(found), vars(expected))


@every_model
def test_a_lead_in_is_no_part_of_the_window(name):
    series = Windows(LOSSES[:300], DATES[:300], LEVELS, 200, 185, first_end=299)
    (expected,) = forecast_histories([MODELS[name]], series)
    (found,) = as_a_book([MODELS[name]], LOSSES[:300], [299, 300], 200, 185)
    np.testing.assert_equal(vars(found), vars(expected))


@every_model
def test_a_window_that_is_empty_or_not_finite_has_a_reason_and_no_figure(name):
    broken = [np.insert(LOSSES[:200], *bad) for bad in [(0, np.nan), (99, np.inf), (200, -np.inf)]]
    (found,) = separately([MODELS[name]], [*broken, np.empty(0), WINDOWS[0]], [REALIZED[0]] * 5)
    failed = rows(found, slice(4))
    assert list(failed.pop("outcome")) == [outcomes.NOT_FINITE] * 3 + [outcomes.TOO_SHORT]
    assert not failed.pop("warnings").any()
    assert all(np.isnan(column).all() for column in failed.values())
    assert "infinite" in outcomes.OUTCOMES[outcomes.NOT_FINITE].reason
    np.testing.assert_equal(rows(found, 4), rows(in_order(name), 0))


def test_a_lead_in_that_is_not_finite_is_left_out():
    past = [np.append(np.inf, WINDOWS[0])], [DATES[:451] - 1]
    found = forecast_separate_windows(
        DEFAULTS, SeparateWindows(*past, REALIZED[:1], LEVELS, 450, 450)
    )
    for model, forecasts in zip(DEFAULTS, found, strict=True):
        np.testing.assert_equal(rows(forecasts, 0), rows(in_order(model.name), 0))


@every_model
def test_an_infinite_realized_loss_lies_in_the_far_tail(name):
    (found,) = separately([MODELS[name]], [WINDOWS[0]] * 2, [np.inf, -np.inf])
    assert 0.99 < found.pit[0] < 1 and 0 < found.pit[1] < 0.01


def test_arrays_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="dates for 1 and realized losses for 8"):
        SeparateWindows([LOSSES], [DATES], REALIZED, LEVELS)
    with pytest.raises(ValueError, match="Window 0 has 600 losses but 599 dates"):
        SeparateWindows([LOSSES], [DATES[1:]], REALIZED[:1], LEVELS)
