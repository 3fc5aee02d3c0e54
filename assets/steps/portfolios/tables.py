"""Lays out each portfolio: its weights, its joint models, its stress tests and its series."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from ....analytics.caveats import Caveat, join_warnings
from ....analytics.numerics.one_thread import one_thread
from ....analytics.portfolios.coverage import Coverage, total_share
from ....analytics.portfolios.track import BookHistory
from ....warehouse.building.rows import Row, Rows, repeated, to_arrow
from ....warehouse.building.step import Job, WholeStep
from ....warehouse.catalog.builtin import builtin_catalog
from ....warehouse.settings.fits import Fits
from .book import Book
from .history import market_rows
from .inputs import QUERIES, Inputs
from .joint_models import ReturnSample, TableRows, failed_risk_rows, model_rows
from .previous_book import previous_book_rows
from .stress_tests import stress_rows

_TABLES = (
    "portfolios",
    "portfolio_weights",
    "portfolio_fits",
    "portfolio_means",
    "portfolio_scales",
    "stress_tests",
    "internal.joint_risk",
    "internal.joint_contributions",
    "internal.risk_shares",
    "internal.portfolio_prices",
    "internal.portfolio_positions",
    "internal.portfolio_warnings",
    "internal.portfolio_days",
    "internal.portfolio_members",
    "internal.previous_books",
)
SETTINGS = (
    *("portfolios", "currencies", "exchange_rates", "scenarios", "periods", "returns"),
    *("confidences", "position", "positions", "history.window", "horizons"),
    *(f"fits.{name}" for name in Fits().estimator_options),
)


def build_portfolios(job: Job) -> dict[str, Rows]:
    inputs = Inputs.of(job.inputs)
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    for name in sorted(job.settings.portfolios):
        with one_thread():
            for table, rows in book_rows(Book(name, inputs, job.settings)):
                tables[table].append(to_arrow(builtin_catalog()[table], rows))
    return {name: pa.concat_tables(tables[name]) if tables[name] else [] for name in _TABLES}


def book_rows(book: Book) -> TableRows:
    """All its rows, each batch with the name of its table."""
    name, position, settings = book.name, book.position, book.settings
    row = {
        "portfolio": name,
        "method": book.rules.method,
        "frequency": book.frequency,
        "period": book.rules.period,
        "position": position,
        "currency": book.currency,
        "status": book.failure.status if book.failure else "ok",
        "reason": book.failure.reason if book.failure else None,
    }
    warnings = [*book.today_warnings, *book.past_warnings]
    if (sample := book.sample) is not None:
        weights = book.weights[book.rows]
        places = np.union1d(book.market.date_index(sample.panel.dates), book.window)
        gaps = Coverage.of(book.market, book.weights, places, book.frequency, book.end)
        warnings += [*gaps.caveats, *book.short_history_warning()]
        row |= _sample_columns(book, sample, gaps)
        yield "portfolio_weights", _weight_rows(book, gaps)
        yield "internal.risk_shares", share_rows(book)
        yield "stress_tests", list(stress_rows(book))
        yield from model_rows(name, sample, weights, position, settings)
    elif book.failure:
        yield "internal.joint_risk", failed_risk_rows(name, book.failure, position, settings)
    on_forecast = book.headline_warnings if book.track is not None else []
    if book.track is not None:
        yield from _series_rows(book, book.track)
    yield "internal.portfolio_warnings", [_warning_row(name, on_forecast, warnings)]
    yield "portfolios", [row | {"warning": join_warnings(*warnings)}]


def _warning_row(name: str, on_forecast: list[Caveat], on_book: list[Caveat]) -> Row:
    """Of one fault, such as filled prices, a reader needs only the forecast's account."""
    told = {(each.code, each.subject) for each in on_forecast}
    others = [str(each) for each in on_book if (each.code, each.subject) not in told]
    return {"symbol": name, "on_forecast": list(map(str, on_forecast)), "others": others}


def _sample_columns(book: Book, sample: ReturnSample, gaps: Coverage) -> Row:
    dates, parts = sample.panel.dates, book.parts
    return {
        "as_of": book.as_of.item(),
        "start_date": dates[1].item(),
        "end_date": dates[-1].item(),
        "n": dates.size - 1,
        "in_sample_until": dates[-1].item() if book.rules.optimize else None,
        "filled_share": total_share(gaps.filled),
        "carried_share": total_share(gaps.carried),
        "currency_share": parts and float(parts.currency.sum()) + 0.0,
    }


def _weight_rows(book: Book, gaps: Coverage) -> list[Row]:
    rows = []
    for row in book.rows:
        symbol, weight = book.market.symbols[row], float(book.weights[row])
        dates, stretch = book.market.series[symbol].dates, gaps.proxies.get(symbol)
        rows.append(
            {
                "portfolio": book.name,
                "symbol": symbol,
                "weight": weight,
                "amount": book.position * weight,
                "currency": book.currencies.of(symbol),
                "first_date": dates[0].item(),
                "last_date": dates[-1].item(),
                "proxy": stretch and stretch.proxy,
                "beta": stretch and stretch.beta,
                "is_carried": symbol in gaps.carried,
            }
        )
    return rows


def share_rows(book: Book) -> list[Row]:
    """The rows of `internal.risk_shares`."""
    if book.parts is None:
        return []
    return [
        {
            "portfolio": book.name,
            "symbol": book.market.symbols[row],
            "weight": float(book.weights[row]),
            "marginal_share": float(marginal),
            "currency_share": float(currency) + 0.0,
            "standalone_share": float(standalone),
        }
        for row, marginal, currency, standalone in zip(book.rows, *book.parts, strict=True)
    ]


def _series_rows(book: Book, track: BookHistory) -> TableRows:
    dates, values = track.values
    columns = {"symbol": repeated(book.name, dates.size), "date": dates, "price": values}
    yield "internal.portfolio_prices", pa.table(columns)
    row = {
        "symbol": book.name,
        "position": book.position,
        "frequency": book.frequency,
        "status": book.failure.status if book.failure else "ok",
        "reason": book.failure and book.failure.reason,
    }
    yield "internal.portfolio_positions", [row]
    yield "internal.previous_books", previous_book_rows(book, track)
    # Over several periods untouched holdings drift, so even fixed weights need their prices.
    if not book.is_its_own_window or max(book.settings.horizons) > 1:
        today = np.zeros(len(book.market.symbols)) if book.failure else book.weights
        yield from market_rows(
            book.name, book.market, track, book.as_of, today, is_own_window=book.is_its_own_window
        )


STEPS = [WholeStep(tables=_TABLES, inputs=QUERIES, settings=SETTINGS, compute=build_portfolios)]
