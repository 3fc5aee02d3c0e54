"""Dated holdings, calendars and the search for the worst twelve months."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailhouse.analytics.books.accounts import Accounts
from tailhouse.analytics.books.holdings import Holdings
from tailhouse.analytics.books.ledger import Ledger
from tailhouse.analytics.books.track import held_track
from tailhouse.analytics.diagnostics.worst_year import stress_shortfall, worst_year
from tailhouse.analytics.market.calendars import periods_a_year, years_before
from tailhouse.analytics.market.market import Market
from tailhouse.analytics.market.prices import Prices
from tailhouse.analytics.outcomes import FitError

START = np.datetime64("2020-01-01")


def prices(by_day):
    return Prices(START + np.array(list(by_day)), np.array(list(by_day.values()), dtype=float))


def book(*lines):
    days, symbols, quantities = zip(*lines, strict=True)
    entries = np.arange(len(lines))
    return Holdings.from_lines(
        symbols, START + np.array(days), entries, np.array(quantities, float)
    )


def track(holdings, **members):
    market = Market(sorted(members), {name: prices(own) for name, own in members.items()}, {}, {})
    return held_track(
        Accounts(holdings, Ledger(market)), "daily", market.dates[-1], extend_back=False
    )


def values(holdings, **members):
    found = track(holdings, **members).values
    return dict(zip((found.dates - START).astype(int).tolist(), found.values, strict=True))


def test_a_symbol_limits_the_dates_only_while_it_is_held():
    holdings = book((0, "A", 1), (2, "B", 500))
    found = values(holdings, A={0: 10, 1: 11, 2: 12}, B={2: 4, 3: 5, 4: 2})
    assert found == pytest.approx({0: 100, 1: 110, 2: 120, 3: 150, 4: 60})
    assert "A is not listed on 2020-01-03" in str(*holdings.caveats)
    assert book((0, "A", 1), (2, "A", 0), (2, "B", 500)).caveats == ()


def test_a_holiday_of_one_holding_is_spanned():
    found = values(book((0, "A", 1), (0, "B", 1)), A={0: 10, 1: 50, 2: 12}, B={0: 10, 2: 18})
    assert found == pytest.approx({0: 100, 2: 150})


def test_a_spell_out_of_the_market_earns_nothing():
    holdings = book((0, "A", 1), (1, "A", 0), (3, "A", 2))
    found = values(holdings, A={0: 10, 1: 11, 2: 99, 3: 20, 4: 30})
    assert found == pytest.approx({0: 100, 1: 110, 4: 165})


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        # It loses 20 of a gross value of 100, and then gains 40 on 80.
        ([(0, "A", 10), (0, "$CASH", -90)], {0: 100, 1: 80, 2: 120}),
        ([(0, "A", -10)], {0: 100, 1: 120, 2: 60}),
    ],
)
def test_without_a_net_value_returns_are_on_the_gross_value(lines, expected):
    assert values(book(*lines), A={0: 10, 1: 8, 2: 12}) == pytest.approx(expected)


def test_a_book_that_loses_its_gross_value_says_so():
    with pytest.raises(FitError, match="lost 200% of its value in the period to 2020-01-02"):
        values(book((0, "A", -10)), A={0: 10, 1: 30})


def test_a_small_holding_is_carried_and_one_without_a_price_yet_is_left_out():
    holdings = book((0, "A", 10), (0, "B", 1))
    members = {"A": {0: 10, 1: 11, 2: 12, 3: 12}, "B": {1: 5, 3: 6}}
    expected = {0: 100, 1: 110, 2: 110 * 125 / 115, 3: 110 * 126 / 115}
    assert values(holdings, **members) == pytest.approx(expected)
    assert "B is held on 2020-01-01, before its first" in str(
        track(holdings, **members).warnings[0]
    )


def test_a_book_has_no_value_while_a_large_holding_has_none():
    found = values(book((0, "A", 1), (0, "B", 1)), A={0: 10, 1: 11, 2: 12}, B={1: 9, 2: 10})
    assert found == pytest.approx({1: 100, 2: 110})


def test_a_trade_on_a_day_without_prices_is_not_known_the_day_before():
    found = track(book((0, "A", 1), (1, "B", 1)), A={0: 10, 2: 11}, B={0: 10, 2: 5})
    assert (found.days.returns.tolist(), found.values.values[-1]) == (pytest.approx([0.1]), 50)


@given(st.lists(st.floats(0.01, 1e6), min_size=1, max_size=9))
def test_trading_one_symbol_never_changes_its_returns(quantities):
    path = {day: 100 + 7 * (day % 3) + day for day in range(10)}
    holdings = book(*((day, "A", quantity) for day, quantity in enumerate(quantities)))
    assert values(holdings, A=path) == pytest.approx(path)


@given(st.dates(pd.Timestamp("1900-01-01").date(), pd.Timestamp("2100-01-01").date()))
def test_years_before_is_pandas_offset(date):
    assert years_before(np.datetime64(date), 3) == pd.Timestamp(date) - pd.DateOffset(years=3)


def test_a_sunday_to_thursday_market_still_closes():
    dates = pd.bdate_range("2020-01-01", periods=500).to_numpy("datetime64[D]") - 1
    assert periods_a_year(dates, "daily") == 252


@given(st.integers(0, 10_000), st.sampled_from([2, 3, 15]))
def test_the_worst_year_is_that_of_an_exhaustive_search(seed, digits):
    days = pd.bdate_range("2015-01-01", periods=900)
    losses = (0.01 * np.random.default_rng(seed).standard_t(3, 899)).round(digits)
    dates = days.to_numpy("datetime64[D]")
    openings = (days - pd.DateOffset(years=1)).to_numpy("datetime64[D]")
    windows = [
        losses[(dates[1:] > opening) & (dates[1:] <= end)]
        for opening, end in zip(openings, dates, strict=True)
        if opening >= dates[0]
    ]
    # Forty copies of n losses have exactly n in their worst 2.5%.
    highest = max(np.sort(window).repeat(40)[-window.size :].mean() for window in windows)
    span = worst_year(dates[1:], losses, dates[0], "daily")
    assert stress_shortfall(losses[span]) == pytest.approx(highest, rel=1e-9)


def test_a_monthly_series_has_twelve_returns_in_its_worst_year():
    dates = pd.date_range("2010-01-01", periods=60, freq="BME").to_numpy("datetime64[D]")
    span = worst_year(dates[1:], np.linspace(0.01, 0.02, 59), dates[0], "monthly")
    assert span == slice(47, 59)
