"""Random books on awkward prices: each ends in figures or a status, and none sees the future."""

import numpy as np
import pyarrow as pa
import pytest

from open_books import book_of
from tailhouse.analytics.books.inputs import HoldingsFile, Loaded
from tailhouse.analytics.books.past import BookPast
from tailhouse.analytics.forecasting.past import WindowRules
from tailhouse.analytics.market.currencies import Label
from tailhouse.analytics.market.prices import Prices
from tailhouse.assets.steps.portfolios import tables as portfolios
from tailhouse.assets.steps.portfolios.history import read_held_days
from tailhouse.warehouse.building.rows import records, to_arrow
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.settings import Settings

DAYS = np.datetime64("2021-01-01") + np.arange(300)
SYMBOLS = ["A", "B", "C", "D", "E", "F"]
RULES = WindowRules(60, 20, np.array([0.95]), is_log=True)
CUT = DAYS[220]


def random_prices(generator):
    common = generator.normal(0, 0.01, DAYS.size)
    prices = {}
    for symbol in [*SYMBOLS, "EURUSD"]:
        values = np.exp(np.cumsum(common + generator.normal(0, 0.01, DAYS.size)))
        kept = (np.is_busday(DAYS) | (generator.random() < 0.15)) & (generator.random(300) > 0.02)
        first, last = np.sort(generator.integers(0, 300, 2))
        if symbol != "A" and (fate := generator.random()) < 0.5:
            kept[: min(first, 200)] = False
        elif symbol != "A" and fate < 0.7:
            kept[first + 9 : last if generator.random() < 0.5 else None] = False
        prices[symbol] = Prices(DAYS[kept], values[kept])
    return prices


def random_lines(generator):
    days = np.unique(generator.integers(-5, 305, generator.integers(1, 6)))
    sizes = generator.choice([0, 0, 0.3, 1, 30, -5], (days.size, len(SYMBOLS) + 2))
    sizes[:, -1] = generator.choice([0, 20, 100])
    sizes[generator.random(days.size) < 0.15, :-1] = 0
    return (
        (DAYS[0] + days).repeat(sizes.shape[1]),
        np.indices(sizes.shape)[1].ravel(),
        sizes.ravel(),
    )


def tables_of(prices, lines, rules):
    file = dict(zip(("dates", "entries", "quantities"), lines, strict=True)) | {
        "symbols": [*SYMBOLS, "$CASH", "$CASH"],
        "currencies": [None] * len(SYMBOLS) + ["EUR", "USD"],
        "places": ["book.csv"] * (len(SYMBOLS) + 2),
    }
    loaded = Loaded(prices, sorted(prices), {"F": [Label("EUR", "prices")]})
    settings = {
        "portfolios": {"fund": rules},
        "history": {"window": RULES.length},
        "periods": {"all": {}, "spring": {"start": DAYS[60].item(), "end": DAYS[120].item()}},
        "scenarios": {"fall": {"shocks": {"A": -0.1}}},
    }
    settings = Settings.model_validate(settings)
    rows = portfolios.book_rows(book_of(settings, loaded, HoldingsFile(**file)), "", settings)
    return {name: to_arrow(builtin_catalog()[name], found) for name, found in rows}


def forecast_days(tables):
    if "internal.portfolio_days" not in tables:
        return None
    stored = {
        name: tables[f"internal.portfolio_{name}"]
        for name in ("days", "members", "levels", "contracts")
    }
    past = BookPast(
        read_held_days(stored, tables["portfolios"]["frequency"][0].as_py()), ["loss"], RULES
    )
    return [past.outlook(day) for day in range(past.held.as_of.size)[-past.days().as_of.size :]]


@pytest.fixture(autouse=True)
def without_the_slow_joint_models(monkeypatch):
    monkeypatch.setattr(portfolios, "model_rows", lambda *_: [])


def random_book(seed):
    generator = np.random.default_rng(seed)
    prices, lines = random_prices(generator), random_lines(generator)
    rules = {
        "currency": "USD",
        "frequency": ["daily", "daily", "weekly"][seed % 3],
        "proxies": {"B": "C"} if seed % 4 == 0 else {},
    }
    if seed % 5 == 0:
        rules["weights"] = dict(zip(SYMBOLS, generator.normal(0.2, 0.2, 6).tolist(), strict=True))
    else:
        rules |= {"holdings": "book.csv", "extend_back": seed % 2 == 0}
    return prices, lines, rules


@pytest.mark.parametrize("seed", [*range(50), 332, 414])
def test_a_random_book_is_coherent_and_blind(seed):
    prices, lines, rules = random_book(seed)
    tables = tables_of(prices, lines, rules)
    for rows in tables.values():
        for column in (column for column in rows.columns if column.type == "double"):
            assert np.isfinite(column.drop_null()).all()
    if (days := forecast_days(tables)) is None:
        return
    series = tables["internal.portfolio_prices"]["date"].to_numpy()
    assert (np.diff([day.as_of for day in days]) > np.timedelta64(0)).all()
    assert all(day.as_of < day.date and day.date in series for day in days[:-1])
    assert all(
        np.isfinite(day.day().returns).all() and (day.day().return_dates <= day.as_of).all()
        for day in days
    )

    known = {
        name: Prices(*(each[own.dates <= CUT] for each in own)) for name, own in prices.items()
    }
    listed = [each[lines[0] <= CUT] for each in lines]
    settled = CUT - 14  # the last week may not be complete
    if listed[0].size and (earlier := forecast_days(tables_of(known, listed, rules))):
        before, after = (
            [d.digest() for d in each if d.date <= settled] for each in (earlier, days)
        )
        assert before == after


def test_a_random_trade_is_measured_against_the_book_that_did_not_make_it():
    compared = 0
    for seed in (seed for seed in range(100) if seed % 5):
        prices, lines, rules = random_book(seed)
        # The last book is dated on or after the last price.
        lines = np.where(lines[0] == lines[0][-1], DAYS[-1], lines[0]), *lines[1:]
        tables = tables_of(prices, lines, rules)
        for previous in records(tables.get("internal.previous_books", pa.table({}))):
            days = forecast_days(tables)
            if days and len(days) > 1:
                assert days[-2].as_of == previous["as_of"]
                assert (days[-2].day().returns == previous["returns"]).all()
            if previous["untraded_position"] is None:
                continue
            kept = [each[lines[0] <= previous["as_of"]] for each in lines]
            untraded = tables_of(prices, kept, rules)
            (book,) = records(untraded["portfolios"])
            # A stopped holding may freeze one of the two at an earlier date.
            is_as_recent = book["as_of"] == tables["portfolios"]["as_of"][0].as_py()
            if book["status"] == "ok" and is_as_recent and (own_days := forecast_days(untraded)):
                assert previous["untraded_position"] == pytest.approx(book["position"], rel=1e-12)
                assert previous["untraded_returns"] == pytest.approx(
                    own_days[-1].day().returns, abs=1e-14
                )
                compared += 1
    assert compared >= 10
