"""Option errors over several quote dates: a book for each date, and their errors pooled."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...analytics.caveats import join_warnings
from ...analytics.options.comparison import bands, compare, compare_by_date
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row
from ...warehouse.building.step import Job
from ...warehouse.errors import TailhouseError
from ...warehouse.reading.quotes import read_quote_dates
from ...warehouse.settings.inputs import ReadingOptions
from ...warehouse.settings.options import OptionBook

_REPEATED = "Some quotes are in two of the pool's books, and count twice."


class DatedBook(NamedTuple):
    """A book of one day. It has a `failure` if its file did not tell the days."""

    name: str
    book: OptionBook
    failure: FitError | None = None


def dated_books(job: Job) -> Iterator[DatedBook]:
    """The books of the settings. One with `quote_dates` becomes NAME@DATE for each of them."""
    for name, book in sorted(job.settings.options.items()):
        if book.quote_dates is None or book.quotes is None:
            yield DatedBook(name, book)
            continue
        pooled = book.model_copy(update={"pool": book.pool or name})
        try:
            dates = _all_dates(job, book.quotes) if book.quote_dates == "all" else book.quote_dates
        except TailhouseError as error:
            yield DatedBook(name, pooled, FitError("bad_file", str(error)))
            continue
        for date in dates:
            yield DatedBook(f"{name}@{date}", pooled.model_copy(update={"as_of": date}))


def _all_dates(job: Job, file: str) -> list[datetime.date]:
    options = ReadingOptions(**job.settings.options_for(job.home / file))
    return read_quote_dates(job.home, file, options)


def pooled_rows(books: Sequence[Row], prices: Sequence[Row]) -> list[Row]:
    """The rows of `pooled_option_comparison`, from those of `option_books` and `option_prices`."""
    members = {book["book"]: book for book in books if book["pool"] is not None}
    quotes: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in prices:
        if (book := members.get(row["book"])) and row.get("market_price") is not None:
            quotes[book["pool"], row["model"]].append(row | {"symbol": book["symbol"]})
    rows = []
    for (pool, model), quoted in quotes.items():
        key = {"pool": pool, "model": model}
        if priced := [row for row in quoted if row.get("price") is not None]:
            wanted = [name for name, book in members.items() if book["pool"] == pool]
            warning = _coverage_warning(priced, wanted)
            rows += [key | row for row in _compare_bands(priced, warning)]
        else:
            failure = {name: quoted[0][name] for name in ("status", "reason")}
            moneyness = np.array([row["moneyness"] for row in quoted])
            rows += [key | failure | {"moneyness_band": band} for band, _ in bands(moneyness)]
    return rows


def _coverage_warning(priced: Sequence[Row], books: Sequence[str]) -> str | None:
    """Models compare only on the same quotes, each counted once."""
    missing = sorted(set(books) - {row["book"] for row in priced})
    gaps = f"Left out, with no price or usable quote: {', '.join(missing)}." if missing else None
    distinct = {(*_strike_of(row), row["kind"]) for row in priced}
    return join_warnings(gaps, _REPEATED if len(distinct) < len(priced) else None)


def _strike_of(row: Row) -> tuple[object, ...]:
    return row["symbol"], row["as_of"], row["days"], row["strike"]


def _compare_bands(priced: Sequence[Row], warning: str | None) -> Iterator[Row]:
    price, market, black_scholes, std_error, moneyness = (
        np.array([row[name] or 0.0 for row in priced])  # an unreached strike has no std_error
        for name in ("price", "market_price", "black_scholes", "std_error", "moneyness")
    )
    numbers: dict[tuple[object, ...], int] = {}
    strike_ids = np.array([numbers.setdefault(_strike_of(row), len(numbers)) for row in priced])
    dates = np.array([row["as_of"] for row in priced], "datetime64[D]")
    for band, kept in bands(moneyness):
        errors = (price - market)[kept], (black_scholes - market)[kept]
        paired = compare(*errors, std_error[kept], strike_ids[kept])
        by_date = compare_by_date(*errors, strike_ids[kept], dates[kept])
        warnings = join_warnings(warning, paired.get("warning"), by_date["warning"])
        yield paired | by_date | {"moneyness_band": band, "warning": warnings}
