"""Currencies, rates, proxies and gaps in a book's inputs, without the cost of a build."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from open_books import book_of
from tailhouse.analytics.books.inputs import HoldingsFile, Loaded
from tailhouse.analytics.caveats import join_warnings
from tailhouse.analytics.market.currencies import Label
from tailhouse.analytics.market.prices import Prices
from tailhouse.assets.steps.portfolios.positions import stress_rows
from tailhouse.warehouse.settings import Settings

DATES = np.busday_offset("2020-01-01", np.arange(400))
EVERY_DAY = np.arange(DATES[0], DATES[-1] + 1)


def walk(seed, level=100.0, dates=DATES):
    moves = np.random.default_rng(seed).normal(0, 0.01, dates.size)
    return Prices(dates, level * np.exp(np.cumsum(moves)))


def part(prices, kept):
    return Prices(prices.dates[kept], prices.values[kept])


A, B, EURO, POUND = walk(1), walk(2), walk(3, 1.1), walk(4, 1.3)
INVERSE = Prices(DATES, 1 / EURO.values)


def book(*lines, series=(), marked=(), shared=(), dates=None, indexes=(), **rules):
    """Without `dates`, a snapshot on the first date.

    A line is a symbol, a quantity and perhaps a currency.
    """
    prices = {"A": A, "B": B} | dict(series)
    file = {
        "symbols": [line[0] for line in lines],
        "currencies": [(*line, None)[2] for line in lines],
        "places": [f"book.csv, line {number + 2}" for number in range(len(lines))],
        "dates": DATES[:1].repeat(len(lines)) if dates is None else dates,
        "entries": np.arange(len(lines)),
        "quantities": np.array([line[1] for line in lines], float),
    }
    labels = {symbol: [Label(code, "its price file")] for symbol, code in dict(marked).items()}
    rules = {"holdings": "book.csv"} | rules if lines else rules
    settings = Settings.model_validate({"portfolios": {"fund": rules}} | dict(shared))
    loaded = Loaded(prices, sorted(prices), labels, frozenset(indexes))
    found = book_of(settings, loaded, HoldingsFile(**file))
    found.settings = settings
    return found


def said(found):
    return join_warnings(*found.headline_warnings, *found.past_warnings) or ""


@pytest.mark.parametrize(
    ("source", "target", "series", "declared", "rate"),
    [
        ("EUR", "USD", {"EURUSD": EURO}, {}, EURO.values),
        ("eur", "USD", {"EUR/USD": EURO}, {}, EURO.values),
        ("EUR", "USD", {"USDEUR=X": INVERSE}, {}, EURO.values),
        ("EUR", "USD", {"USD": EURO, "EURUSD": POUND}, {"EURUSD": "USD"}, EURO.values),
        ("GBP", "EUR", {"EURUSD": EURO, "GBPUSD": POUND}, {}, POUND.values / EURO.values),
        ("GBX", "USD", {"GBPUSD": POUND}, {}, POUND.values / 100),
        ("GBp", "GBP", {}, {}, 0.01),
        ("ZAR", "ZAc", {}, {}, 100),
        # The cross serves until the direct rate starts.
        (
            *("EUR", "GBP"),
            {
                "EURUSD": EURO,
                "GBPUSD": POUND,
                "EURGBP": part(Prices(DATES, EURO.values / POUND.values), slice(200, None)),
            },
            *({}, EURO.values / POUND.values),
        ),
    ],
)
def test_prices_are_converted_before_returns_are_taken(source, target, series, declared, rate):
    found = book(
        ("A", 3, source), series=series, shared={"exchange_rates": declared}, currency=target
    )
    converted = A.values * rate
    assert (found.failure, said(found)) == (None, "")
    assert found.position == pytest.approx(3 * converted[-1])
    np.testing.assert_allclose(found.track.values.values, 100 * converted / converted[0])


@pytest.mark.parametrize(
    ("lines", "options", "status", "cause"),
    [
        ([("A", 1), ("C", 1), ("D", 1)], {}, "unknown_symbol", "line 3: there is no symbol 'C'"),
        ([("A", 1), ("C", 1), ("D", 1)], {}, "unknown_symbol", "Also without prices: D."),
        (
            [("A", 1)],
            {"proxies": {"A": "BB"}},
            "unknown_symbol",
            "fund.proxies: there is no symbol",
        ),
        ([("A", 1)], {"proxies": {"AA": "B"}}, "unknown_symbol", "no symbol 'AA'"),
        ([("A", 1, "EUX")], {}, "unknown_currency", "book.csv, line 2: 'EUX' is not a currency"),
        ([("A", 1, "gbp")], {}, "unknown_currency", "pounds or pence"),
        ([("A", 1)], {"currency": "Euro"}, "unknown_currency", "portfolios.fund.currency: 'Euro'"),
        (
            [("A", 1, "GBP")],
            {"marked": {"A": "GBp"}},
            "currency_conflict",
            "GBP (book.csv, line 2)",
        ),
        ([("A", 1, "USD"), ("B", 1, "EUR")], {}, "no_rate", "load a rate for EURUSD"),
        ([("A", 1, "USD"), ("$CASH", 1, "JPY")], {"currency": "USD"}, "no_rate", "line 3"),
        ([("A", 1, "GBp")], {"currency": "EUR"}, "no_rate", "no rate GBPEUR"),
        (
            [("A", 1, "USD"), ("B", 1, "EUR")],
            *({"series": {"EURUSD": EURO}}, "no_currency", "Set `currency` in [portfolios.fund]"),
        ),
        (
            [("A", 1, "EUR")],
            {"currency": "USD", "shared": {"exchange_rates": {"EURUSD": "FX"}}},
            *("no_rate", "exchange_rates.EURUSD names 'FX'"),
        ),
        (
            [("A", 1000, "USD"), ("B", 1, "EUR")],
            {"currency": "USD", "series": {"EURUSD": part(EURO, slice(380))}},
            *("stale_rate", f"EURUSD was last priced on {DATES[379]}"),
        ),
        (
            [("A", 1000, "USD"), ("$CASH", 1, "EUR")],
            {"currency": "USD", "series": {"EURUSD": part(EURO, slice(380))}},
            *("stale_rate", "book.csv, line 3"),
        ),
        (
            [("A", 1, "EUR")],
            {"currency": "USD", "series": {"EURUSD": part(EURO, slice(0, None, 21))}},
            *("stale_rate", "EURUSD is monthly, and the prices are daily"),
        ),
    ],
)
def test_what_cannot_be_valued_is_a_status_with_its_place(lines, options, status, cause):
    found = book(*lines, **options)
    assert (found.failure.status, found.track, found.sample) == (status, None, None)
    assert cause in found.failure.reason


def test_the_settings_decide_between_the_files():
    options = {"marked": {"A": "GBP"}, "shared": {"currencies": {"A": "GBp"}}, "currency": "GBP"}
    found = book(("A", 100, "GBP"), **options)
    assert found.position == pytest.approx(A.values[-1])
    assert "puts A in GBp, though its price file says GBP" in said(found)


@pytest.mark.parametrize(
    ("codes", "currency"),
    [
        (("EUR", "EUR"), "EUR"),
        (("GBp", "GBX"), "GBp"),
        (("GBp", "GBP"), "GBP"),
        (("€", "EUR"), "EUR"),
        (("$", "$"), None),
    ],
)
def test_a_book_in_one_currency_takes_it(codes, currency):
    assert book(("A", 1, codes[0]), ("B", 1, codes[1])).currency == currency


def test_an_unknown_currency_is_assumed_in_silence_only_where_nothing_is_foreign():
    options = {"currency": "USD", "series": {"EURUSD": EURO}}
    assert said(book(("A", 1, "USD"), ("B", 1), **options)) == ""
    assert said(book(("A", 1, "EUR"), ("$CASH", 1))) == ""
    assert "given for B, so it is taken to be EUR" in said(book(("A", 1, "EUR"), ("B", 1)))
    assert "for $CASH, so it is taken to be GBp" in said(book(("A", 1, "GBp"), ("$CASH", 1)))
    misspelt = book(("A", 1), shared={"currencies": {"a": "EUR"}}, **options)
    assert "given for A, so it is taken to be USD" in said(misspelt)
    mixed = book(("A", 1, "EUR"), ("B", 1), **options)
    assert "No currency is given for B, so it is taken to be USD" in said(mixed)


def test_a_rate_that_starts_late_is_filled_for_a_small_holding_and_said_for_a_large_one():
    options = {"currency": "USD", "series": {"EURUSD": part(EURO, slice(150, None))}}
    small, large = (book(("A", 100, "USD"), ("B", n, "EUR"), **options) for n in (1, 1000))
    assert (small.window.size, small.track.values.dates.size) == (400, 400)
    assert f"B (until {DATES[150]} from B unconverted" in said(small)
    assert (large.window.size, large.track.values.dates[0]) == (250, DATES[150])
    assert f"B (rate from {DATES[150]})" in said(large)


def test_a_gap_in_a_rate_is_not_bridged_in_silence():
    broken = part(EURO, np.r_[:100, 140:400])
    found = book(("A", 1, "EUR"), currency="USD", series={"EURUSD": broken})
    assert "The rate EURUSD has gaps" in said(found)
    assert found.track.values.dates.size == 400 - 35  # it is carried for a week


@given(st.integers(0, 398), st.integers(1, 399), st.integers(1, 9), st.floats(-0.09, 0.09))
def test_a_small_holding_never_changes_the_books_dates(first, length, step, weight):
    odd = part(walk(5, dates=EVERY_DAY), slice(first, first + length, step))
    found = book(weights={"A": 0.5, "B": 0.5, "ODD": weight}, series={"ODD": odd})
    assert found.failure is None
    for dates in (found.track.values.dates, found.sample.panel.dates):
        np.testing.assert_array_equal(dates, DATES)
    assert np.isfinite(found.sample.returns).all()
    assert all(row["status"] == "ok" for row in stress_rows(found, found.settings))


def test_many_small_holdings_follow_the_calendar_of_most_of_them():
    series = {f"S{n}": walk(n) for n in range(12)} | {"COIN": walk(20, dates=EVERY_DAY)}
    series["S0"] = part(series["S0"], np.arange(400) % 50 != 7)
    found = book(weights=dict.fromkeys(series, 1 / 13), series=series)
    np.testing.assert_array_equal(found.track.values.dates, DATES)
    assert said(found) == ""


def test_the_default_proxy_is_the_best_correlated_series_that_reaches_back():
    young = Prices(DATES, B.values * walk(6).values ** 0.3)
    series = {"NEW": part(young, slice(300, None)), "TWIN": part(young, slice(200, None))}
    found = book(weights={"A": 0.95, "NEW": 0.05}, series=series)
    history = found.market.filled(found.market.symbols.index("NEW"), found.end)
    assert [(each.proxy, each.until) for each in history.stretches] == [
        ("TWIN", DATES[300]),
        ("B", DATES[200]),
    ]
    assert [each.beta for each in history.stretches] == pytest.approx([1, 1], abs=0.1)


def test_a_holding_too_new_to_measure_moves_with_a_proxy_and_says_so():
    options = {"series": {"NEW": part(walk(6), slice(397, None))}, "proxies": {"NEW": "B"}}
    shared = {"scenarios": {"fall": {"shocks": {"B": -0.1}}}}
    found = book(weights={"A": 0.95, "NEW": 0.05}, shared=shared, **options)
    np.testing.assert_allclose(found.sample.returns[:397, 1], np.diff(np.log(B.values))[:397])
    assert "from B with beta 1.00, too new to measure" in said(found)
    *_, shocked = stress_rows(found, found.settings)
    assert shocked["simple_return"] == pytest.approx(-0.1)
    assert "moves with a proxy: NEW" in shocked["warning"]


def test_a_large_holding_that_was_suspended_is_named():
    found = book(weights={"A": 0.7, "B": 0.3}, series={"B": part(B, np.r_[:100, 140:400])})
    assert "30.0% of the book had no prices for a time" in said(found)
    assert f"B (from {DATES[99]} to {DATES[140]})" in said(found)


def beside_the_headline(found):
    return join_warnings(*found.headline_warnings) or ""


def test_a_symbol_left_out_of_the_latest_book_is_named_beside_the_headline():
    lines = ("A", 1), ("B", 1), ("A", 1), ("B", 1), ("A", 1)
    lately = book(*lines, dates=DATES[[0, 0, 1, 2, 3]])
    assert f"B is not listed on {DATES[3]}" in beside_the_headline(lately)
    long_ago = book(*lines, dates=DATES[[0, 0, 1, 2, 2]])
    assert not beside_the_headline(long_ago) and f"B is not listed on {DATES[1]}" in said(long_ago)


@pytest.mark.parametrize(("days", "is_doubted"), [(3, False), (3650, True)])
def test_holdings_dated_long_after_the_last_price_are_doubted(days, is_doubted):
    found = book(("A", 1), ("A", 2), dates=DATES[-1] + np.array([-30, days]))
    assert (f"dated {DATES[-1] + days}" in beside_the_headline(found)) == is_doubted


def test_a_quantity_of_a_series_of_returns_is_doubted_and_a_weight_is_not():
    assert "B was loaded as returns" in beside_the_headline(book(("A", 1), ("B", 1), indexes="B"))
    assert not said(book(weights={"A": 0.5, "B": 0.5}, indexes="B"))


def test_pounds_from_a_broker_alone_may_be_pence():
    line, series = ("BP.L", 1, "GBP"), {"BP.L": B}
    assert "100 times too high" in beside_the_headline(book(line, series=series))
    assert not said(book(line, series=series, marked={"BP.L": "GBP"}))
    assert not said(book(line, series=series, shared={"currencies": {"BP.L": "GBP"}}))
    assert not said(book(("BP.L", 1, "GBp"), series=series))
