"""A portfolio's book, straight from arrays, without a workspace."""

import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from tailhouse.analytics.books.book import Book
from tailhouse.analytics.books.forecasts import next_risk_rows
from tailhouse.analytics.books.inputs import Loaded
from tailhouse.analytics.books.valuations import valuations
from tailhouse.analytics.market.prices import Prices
from tailhouse.analytics.models.registry import MODELS
from tailhouse.assets.steps.history_driver import window_rules
from tailhouse.assets.steps.portfolios.holdings import book_row, line_columns
from tailhouse.assets.steps.portfolios.inputs import book_rules, open_book
from tailhouse.assets.steps.portfolios.positions import stress_rows
from tailhouse.warehouse.building.rows import records, to_arrow
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.loading.holdings import holdings_rules
from tailhouse.warehouse.reading.holdings.files import read_holdings, with_date
from tailhouse.warehouse.settings import Settings

TODAY = np.datetime64("2025-01-15")
DATES = np.busday_offset(TODAY, np.arange(-599, 1))


def book_of(settings, loaded, file):
    """The portfolio `fund`."""
    rules = book_rules("fund", settings.portfolios["fund"], settings, ["fund"])
    return Book(rules, loaded, file if rules.holdings else None)


def walk(seed, last=100.0, size=0.01):
    """Prices with fat tails, that end at `last` today."""
    logs = np.cumsum(size * np.random.default_rng(seed).standard_t(5, DATES.size))
    return Prices(DATES, last * np.exp(logs - logs[-1]))


def drift(seed, last, size=0.05):
    """Levels that end at `last` today."""
    levels = np.cumsum(np.random.default_rng(seed).normal(0, size, DATES.size))
    return Prices(DATES, last + levels - levels[-1])


class Listing:
    """The book of a holdings file's text, as a build reads it."""

    def __init__(self, text, prices=None, levels=None, settings="", trades=None, events=None):
        prices, levels = prices or {}, levels or {}
        given = tomllib.loads(settings)
        given.setdefault("portfolios", {}).setdefault("fund", {})["holdings"] = "book.csv"
        self.settings = Settings.model_validate(given)
        names = sorted({*prices, *levels})
        own, loaded = self.settings.portfolios["fund"], frozenset(names)
        row = book_row("fund", own, ["fund"])
        with tempfile.TemporaryDirectory() as home:
            (path := Path(home) / "book.csv").write_text(text.lstrip(), encoding="utf-8")
            rules = holdings_rules(self.settings, "fund", path, loaded, TODAY.item())
            read = read_holdings(Path(home), "book.csv", rules)
        load = read._asdict() | {"name": "book.csv", "shrinkage": None}
        load["is_dated"] = not read.rows["date"].null_count
        rows = read.rows if load["is_dated"] else with_date(read.rows, TODAY.astype(int))
        for name in ("load_number", "price_load_number"):
            rows = rows.append_column(name, pa.array([1] * len(rows), pa.int32()))
        row |= line_columns(rows.sort_by("date"), {1: load}, [])
        (row,) = records(to_arrow(builtin_catalog()["internal.books"], [row]))
        loaded = Loaded(prices, names, {}, frozenset(), dict.fromkeys(levels, "levels"), levels)
        loaded = replace(loaded, events=events or {})
        self.book = open_book(row, loaded, self.settings, trades)

    @property
    def valued(self):
        assert self.book.failure is None, self.book.failure
        return {each.symbol: each for each in valuations(self.book.today, self.book.net_value)}

    @property
    def said(self):
        return " ".join(map(str, [*self.book.headline_warnings, *self.book.past_warnings]))

    def risk(self, model="range_gpd", tail="loss"):
        """The money at VaR and at ES, a row for each of 97.5%, 99% and 99.9%."""
        book, rules = self.book, window_rules(self.settings)
        assert book.failure is None, book.failure
        rows = next_risk_rows(MODELS[model], book.outlook.day(), rules, book.position, tail)
        names = "value_at_risk_exact_amount", "expected_shortfall_exact_amount"
        return np.array([[row[name] for name in names] for row in rows], float)

    def stress(self, scenario):
        rows = [row for row in stress_rows(self.book, self.settings) if row["scenario"] == scenario]
        return {row["symbol"]: row.get("loss_amount", row.get("reason")) for row in rows}
