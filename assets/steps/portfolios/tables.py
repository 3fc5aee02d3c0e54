"""Lays out each portfolio: its positions, its joint models, its stress tests and its series."""

import math
from collections import defaultdict
from itertools import chain

import numpy as np
import pyarrow as pa

from ....analytics.books.attribution import risk_shares
from ....analytics.books.book import Book
from ....analytics.books.book_currencies import listed
from ....analytics.books.changes import previous_book
from ....analytics.books.contract_doubts import modelled
from ....analytics.books.coverage import total_share
from ....analytics.books.forecasts import Day
from ....analytics.books.track import BookHistory
from ....analytics.caveats import Caveat, join_warnings
from ....analytics.numerics.one_thread import one_thread
from ....warehouse.building.rows import Row, Rows, records, repeated, to_arrow
from ....warehouse.building.step import Job, SeriesStep
from ....warehouse.catalog.builtin import builtin_catalog
from ....warehouse.settings import Settings
from ....warehouse.settings.fits import Fits
from ..history import history_models
from ..history_driver import WINDOW_SETTINGS
from .comparisons import group_rows, relative_rows
from .history import held_days_rows
from .inputs import SHARED_QUERIES, open_book, own_settings, read_loaded
from .joint_models import TableRows, failed_risk_rows, model_rows
from .positions import stress_rows, valuation_rows, weight_rows

_TABLES = (
    *("portfolios", "portfolio_weights", "valuations", "stress_tests"),
    *("portfolio_fits", "portfolio_means", "portfolio_scales"),
    *("internal.joint_risk", "internal.joint_contributions", "internal.risk_shares"),
    *("internal.portfolio_prices", "internal.portfolio_positions", "internal.portfolio_warnings"),
    *("internal.portfolio_days", "internal.portfolio_members", "internal.portfolio_levels"),
    *("internal.portfolio_contracts", "internal.previous_books", "internal.modelled_profits"),
    *("relative_risk", "internal.groups", "internal.group_members"),
)
SETTINGS = (
    *("currencies", "exchange_rates", "instruments", "curves", "implied_volatility", "scenarios"),
    *("periods", "returns", "confidences", "position", "positions", "horizons"),
    *(f"fits.{name}" for name in Fits().estimator_options),
    *(name for name in WINDOW_SETTINGS if name != "returns"),
)


def build_portfolio(job: Job) -> dict[str, Rows]:
    (row,), tables = records(job.inputs["book"]), defaultdict(list)
    with one_thread():
        book = open_book(row, read_loaded(job.inputs), job.settings)
        own = book_rows(book, own_settings(row).method, job.settings)
        for table, rows in chain(own, _headline_rows(book, job)):
            tables[table].append(to_arrow(builtin_catalog()[table], rows))
    return {name: pa.concat_tables(parts) for name, parts in tables.items()}


def _headline_rows(book: Book, job: Job) -> TableRows:
    """Those that take a fit of the headline model."""
    model = next((job.models.get(row["model"]) for row in records(job.inputs["headline"])), None)
    if job.inputs["headline"].num_rows and book.sample is not None:
        yield from group_rows(book, model, job.settings)
    if book.rules.benchmark:
        portfolio = next(records(job.inputs["benchmark"]), None)
        yield "relative_risk", relative_rows(book, portfolio, model, job.settings)


def book_rows(book: Book, method: str, settings: Settings) -> TableRows:
    """All its rows, each batch with the name of its table."""
    name, failure = book.name, book.failure
    standing = {
        "frequency": book.frequency,
        "position": book.position,
        "status": failure.status if failure else "ok",
        "reason": failure and failure.reason,
    }
    row = {"portfolio": name, "method": method, "period": book.rules.period_name}
    row |= standing | {"currency": book.currency}
    row["holdings_date"] = None if book.holdings_date is None else book.holdings_date.item()
    warnings = [*book.today_warnings, *book.past_warnings]
    if book.net_value is not None:
        row["net_value"] = book.scale * book.net_value
        row["position_is"] = "gross_value" if book.today.sizing.is_of_gross else "net_value"
        yield "valuations", valuation_rows(book, book.net_value)
    if (sample := book.sample) is not None:
        dates, shares = sample.panel.dates, risk_shares(book)
        gaps = book.coverage(np.union1d(book.market.date_index(dates), book.window))
        warnings += [*gaps.caveats, *book.short_history_warning(), *book.lag_warning]
        row |= {
            "as_of": book.as_of.item(),
            "start_date": dates[1].item(),
            "end_date": dates[-1].item(),
            "n": dates.size - 1,
            "in_sample_until": dates[-1].item() if book.rules.optimize else None,
            "filled_share": total_share(gaps.filled),
            "carried_share": total_share(gaps.carried),
            "currency_share": sum(each.currency_share for each in shares) if shares else None,
        }
        yield "portfolio_weights", list(weight_rows(book, gaps))
        yield "internal.risk_shares", [{"portfolio": name} | each._asdict() for each in shares]
        yield "stress_tests", list(stress_rows(book, settings))
        yield from model_rows(book, sample, settings)
    elif failure:
        yield "internal.joint_risk", failed_risk_rows(name, failure, book.position, settings)
    if book.track is not None:
        yield "internal.portfolio_positions", [{"symbol": name} | standing]
        yield from _series_rows(book, book.track, settings)
    yield "internal.portfolio_warnings", [_warning_row(book, warnings)]
    yield "portfolios", [row | {"warning": join_warnings(*warnings)}]


def _warning_row(book: Book, on_book: list[Caveat]) -> Row:
    """Of one fault, such as filled prices, a reader needs only the forecast's account."""
    on_forecast = book.headline_warnings if book.track is not None else []
    told = {(each.code, each.subject) for each in on_forecast}
    return {
        "symbol": book.name,
        "on_forecast": list(map(str, on_forecast)),
        "others": [str(each) for each in on_book if (each.code, each.subject) not in told],
        "sources": [] if book.sample is None else book.sources,
        "error_kinds": [kind for kind, _ in book.errors],
        "errors": [message for _, message in book.errors],
    }


def _series_rows(book: Book, track: BookHistory, settings: Settings) -> TableRows:
    name, (dates, values) = book.name, track.values
    columns = {"symbol": repeated(name, dates.size), "date": dates, "price": values}
    yield "internal.portfolio_prices", pa.table(columns)
    if previous := previous_book(book, track.days):
        row = {"symbol": name, "as_of": previous.as_of.item(), "position": previous.position}
        row |= {"has_traded": previous.has_traded, "untraded_position": previous.untraded_position}
        row |= _day_columns(previous.day, "return_dates", "")
        row |= _day_columns(previous.untraded, "untraded_dates", "untraded_")
        yield "internal.previous_books", [row]
    if (found := modelled(book.contracts, track.days, book.universe)).names:
        row = {"contracts": listed(found.names), "is_untestable": found.rests_on_made_up_volatility}
        yield "internal.modelled_profits", [{"symbol": name} | row]
    # Over several periods untouched holdings drift, so even fixed weights need their prices.
    if not book.is_its_own_window or max(settings.horizons) > 1:
        days = track.days.then(book.as_of, None if book.failure else book.today)
        stated = book.rules.set_position
        yield from held_days_rows(name, days, stated, is_own_window=book.is_its_own_window)


def _day_columns(day: Day | None, dates: str, prefix: str) -> Row:
    if day is None:
        return {}
    columns = {
        "returns": day.returns,
        "restatement": list(filter(math.isfinite, day.restatement or ())),
        "rescaled": day.rescaled,
        "event_dates": day.signals.event_dates,
        "event_shares": day.signals.event_shares.ravel(),
    }
    return {dates: day.return_dates} | {prefix + name: each for name, each in columns.items()}


STEPS = [
    SeriesStep(
        tables=_TABLES,
        inputs={
            "book": "from internal.books where not is_benchmark",
            "benchmark": "from internal.books where is_benchmark",
            "headline": "select model from internal.headline",
            **SHARED_QUERIES,
        },
        shared_inputs=tuple(SHARED_QUERIES),
        models=history_models,
        settings=SETTINGS,
        compute=build_portfolio,
    )
]
