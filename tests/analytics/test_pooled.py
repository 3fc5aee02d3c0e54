"""`pooled_gpd`: what it may see, what it makes of it, and that it is one distribution."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from tailhouse.analytics import fit, forecast
from tailhouse.analytics.forecasting.compounding import Compounding
from tailhouse.analytics.forecasting.history import forecast_history
from tailhouse.analytics.forecasting.separate_windows import (
    LEAD_IN,
    SeparateWindows,
    forecast_separate_windows,
)
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.pooled.features import NAMES, features
from tailhouse.analytics.pooled.network import WEIGHTS_FILE, read_network
from tailhouse.analytics.signals import Signals, signal_digests
from tailhouse.analytics.volatility.models import PooledGpd

DAYS, WINDOW = 1300, 300
INDEX = pd.bdate_range("2015-01-01", periods=DAYS + 100)
GENERATOR = np.random.default_rng(1)
EVENTS = INDEX[40::63]
IMPLIED = pd.Series(20 * np.exp(0.03 * GENERATOR.normal(size=INDEX.size).cumsum()), INDEX)
SIZES = np.where(INDEX.isin(EVENTS), 4, 1) * IMPLIED / 2500
LOSSES = (SIZES * GENERATOR.standard_t(6, INDEX.size))[:DAYS]
RANGES = LOSSES.abs() + SIZES[:DAYS] * GENERATOR.random(DAYS)
DATES = LOSSES.index.to_numpy().astype("datetime64[D]")
SIGNALS = Signals(implied_dates=DATES, implied_levels=IMPLIED.to_numpy()[:DAYS]).with_events(
    EVENTS.to_numpy().astype("datetime64[D]")
)
LEVELS = np.array([0.5, 0.99])


def history(losses=LOSSES, ranges=RANGES, events=EVENTS, implied=IMPLIED):
    given = {"ranges": ranges, "events": events, "implied_volatility": implied}
    found = forecast(losses, model="pooled_gpd", confidences=0.99, window=WINDOW, **given)
    return found.set_index("as_of")


def windows(first_end=0):
    losses = LOSSES.to_numpy().copy()
    return Windows(losses, DATES, LEVELS, WINDOW, 250, first_end, signals=[SIGNALS])


@pytest.fixture(scope="module")
def whole():
    return history()


@given(day=st.integers(260, DAYS - 2), delay=st.integers(1, 9))
def test_no_forecast_sees_a_later_loss_bar_date_event_or_implied_volatility(whole, day, delay):
    as_of = INDEX[day]
    later = INDEX[day + 1 : DAYS] + pd.Timedelta(days=delay)
    losses, ranges = (
        pd.concat([each[:as_of], 10 * each[-later.size :].set_axis(later)])
        for each in (LOSSES, RANGES)
    )
    events = EVENTS[INDEX[day + 1] >= EVENTS].append(INDEX[day + 2 : day + 5])
    implied = IMPLIED.where(IMPLIED.index < as_of, 90.0)
    found, columns = (
        history(losses, ranges, events, implied),
        ["value_at_risk", "expected_shortfall"],
    )
    assert found[:as_of][columns].equals(whole[:as_of][columns])
    assert found.value_at_risk.iloc[-1] != whole.value_at_risk.iloc[-1]


@given(st.integers(251, DAYS))
def test_a_resumed_history_and_a_book_of_the_same_losses_are_the_whole_history(first_end):
    full, resumed = (forecast_history(PooledGpd, windows(each)) for each in (0, first_end))
    assert np.array_equal(resumed.value_at_risk, full.value_at_risk[first_end - 250 :])
    known = slice(max(first_end - WINDOW - LEAD_IN, 0), first_end)
    past = [LOSSES.to_numpy()[known]], [DATES[known]], np.full(1, np.nan), LEVELS, WINDOW, 250
    (own,) = forecast_separate_windows([PooledGpd], SeparateWindows(*past, signals=[SIGNALS]))
    assert np.array_equal(own.expected_shortfall[0], resumed.expected_shortfall[0])


def test_events_and_an_implied_volatility_that_matter_lower_the_quantile_loss(whole):
    def quantile_loss(found):
        misses = (found.loss - found.value_at_risk).dropna()
        return np.mean(misses * (0.99 - (misses < 0)))

    assert quantile_loss(whole) < 0.95 * quantile_loss(history(events=None, implied=None))
    rises = whole.value_at_risk / whole.value_at_risk.shift()
    assert rises[whole.date.isin(EVENTS)].median() > 1.8


def test_the_drivers_multiply_to_the_forecast():
    losses = LOSSES[: EVENTS[15] - pd.Timedelta(days=1)]
    model = fit("pooled_gpd", losses, events=EVENTS, implied_volatility=IMPLIED)
    found = pd.Series(model.parameters)
    factors = found.filter(like="_factor")
    assert found.volatility_var * factors.prod() == pytest.approx(model.value_at_risk(0.99))
    assert factors.idxmax() == "event_factor"
    plain = fit("pooled_gpd", losses.to_numpy()).parameters
    assert [plain[f"{name}_factor"] for name in ("calendar", "implied", "event")] == [1, 1, 1]


def test_an_event_counts_once_in_a_horizon():
    """Its variance is 16 days', so one of them makes 10 days as wide as 25."""
    losses = LOSSES[: EVENTS[18] - pd.Timedelta(days=1)]

    def ten_days(coming):
        model = fit("pooled_gpd", losses, events=EVENTS[:18].append(coming))
        return model.filtered_sums(np.array([0.99]), 10, Compounding(True, False))[0].item()

    place = INDEX.get_loc(EVENTS[18])
    tomorrow, later, beyond = (ten_days(INDEX[[place + days]]) for days in (0, 7, 10))
    assert beyond == ten_days(INDEX[:0])
    assert tomorrow == pytest.approx(later, rel=0.01)
    assert tomorrow >= fit("pooled_gpd", losses, events=EVENTS).value_at_risk(0.99)
    assert later / beyond == pytest.approx(np.sqrt(2.5), rel=0.25)


@pytest.mark.parametrize("confidence", [0.2, 0.9, 0.95, 0.96, 0.999])
def test_var_es_and_pit_are_of_one_distribution(confidence):
    model = fit("pooled_gpd", LOSSES, ranges=RANGES)
    assert model.cdf(model.value_at_risk(confidence)) == pytest.approx(confidence, abs=1e-9)
    depths = np.linspace(0, 16, 40001)
    quantiles = model.quantile(1 - (1 - confidence) * np.exp(-depths))
    assert (np.diff(quantiles) >= 0).all()
    mean = integrate.simpson(quantiles * np.exp(-depths), x=depths)
    assert model.expected_shortfall(confidence) == pytest.approx(mean, rel=2e-3)


def test_the_kernel_is_the_net_that_its_weights_describe():
    network = read_network(WEIGHTS_FILE)
    table = features(LOSSES.to_numpy().copy(), RANGES.to_numpy().copy(), DATES, SIGNALS).table
    assert table.any(axis=0)[[NAMES.index(n) for n in ("weekday", "event", "gap")]].all()
    inputs = ((table - network.scaling[0]) * network.scaling[1]).clip(-6, 6)
    sums = inputs @ network.first[:-1] + network.first[-1]
    logs = sums[:, :2] + sums[:, 2:] / (1 + abs(sums[:, 2:])) @ network.second
    assert pytest.approx(np.exp(logs.cumsum(axis=1))) == network.tails(table)[:, 0].T
    assert network.as_text() == WEIGHTS_FILE.read_text() and len(network.as_text()) < 20_000


def test_losses_like_no_market_are_left_to_their_window_in_the_open():
    gains = -0.01 + 0.002 * GENERATOR.normal(size=1000)
    model = fit("pooled_gpd", gains)
    assert model.parameters["net_weight"] == 0
    assert model.value_at_risk(0.99) == pytest.approx(-0.01 + 0.002 * 2.33, abs=0.002)
    assert "unlike those that the model was trained on" in model.risk(0.99).warning
    assert fit("pooled_gpd", LOSSES).parameters["net_weight"] == 0.5


def test_a_digest_changes_from_the_day_that_first_sees_a_moved_event():
    moved = SIGNALS.with_events(np.append(SIGNALS.event_dates, DATES[500]))
    for horizon in (1, 10):
        before, after = (signal_digests(DATES, each, {}, horizon) for each in (SIGNALS, moved))
        assert np.flatnonzero(before != after)[0] == 500 - horizon


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"events": [1, 2]}, "dates"),
        ({"implied_volatility": [20.0, 21.0]}, "with dates"),
        ({"events": EVENTS, "model": "range_gpd"}, "pooled_gpd"),
        ({"events": EVENTS, "losses": LOSSES.to_numpy()}, "with dates"),
    ],
)
def test_signals_that_cannot_be_used_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        forecast(**{"losses": LOSSES, "model": "pooled_gpd"} | given)
