"""Hands a portfolio its settings, its holdings and the series that it needs."""

import datetime
import json
from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np
import pyarrow as pa

from ....analytics.books.book import Book
from ....analytics.books.inputs import BookRules, HoldingsFile, Loaded, Period, Split
from ....analytics.market.currencies import Label
from ....analytics.market.exchange_rates import PAIR_PATTERN
from ....analytics.market.prices import Prices
from ....analytics.portfolios.joint_models import optimal_weights
from ....warehouse.building.rows import Row, records
from ....warehouse.currency_codes import CURRENCY_CODES
from ....warehouse.errors import nearest
from ....warehouse.reading.holdings.contract_words import contract_terms
from ....warehouse.settings import Settings, periods
from ....warehouse.settings.portfolios import Portfolio
from ..signals import SIGNALS, read_events_by_symbol, read_implied
from .holdings import QUOTE_LISTS

_LOADED = "select name from internal.loaded_names order by name"
_NAMED = """
select unnest(cast(getvariable('portfolio_symbols') as varchar[]))
union all
select name from internal.book_symbols
"""
# Not `series` or `losses`, which a portfolio's own prices feed. A series that starts before one of
# those named may be its proxy. Sorting the lists in numpy is several times quicker than here.
_PRICES = f"""
with starts as (
    select
        symbol,
        min(date) as first_date,
        regexp_full_match(upper(symbol), '{PAIR_PATTERN}') or symbol in ({_NAMED}) as is_named
    from internal.usable_prices
    group by symbol
)
select symbol, list(date) as dates, list(price) as prices
from internal.usable_prices
where symbol in (
    select symbol from starts
    where is_named or first_date < (select max(first_date) from starts where is_named)
)
group by symbol
"""
# What every portfolio may need of the loaded series.
SHARED_QUERIES = {
    "prices": _PRICES,
    "levels": f"""
        select symbol, list(date) as dates, list(price) as prices from internal.usable_values
        where value_kind = 'levels' and symbol in ({_NAMED}) group by symbol
    """,
    "loaded": _LOADED,
    "worthless": """
        select symbol, min(date) filter (date > last_priced) as date
        from prices inner join (
            select symbol, max(date) filter (price != 0) as last_priced from prices
            where symbol in (select name from internal.book_symbols) group by symbol
        ) using (symbol)
        group by symbol having max(date) > any_value(last_priced)
    """,
    "currencies": "select symbol, currency from internal.loaded_currencies order by all",
    "kinds": """
        from (from internal.loaded_kinds union select symbol, 'profits' from internal.desk_profits)
        order by all
    """,
    "indexes": "select distinct symbol from internal.loaded_returns order by symbol",
    **SIGNALS,
}


def read_loaded(results: Mapping[str, pa.Table]) -> Loaded:
    """From the results of `SHARED_QUERIES`."""
    currencies = defaultdict(list)
    for row in records(results["currencies"]):
        currencies[row["symbol"]].append(
            Label(row["currency"], f"the price file of {row['symbol']}")
        )
    return Loaded(
        prices=_series(results["prices"]),
        names=results["loaded"]["name"].to_pylist(),
        currencies=dict(currencies),
        indexes=frozenset(results["indexes"]["symbol"].to_pylist()),
        value_kinds={row["symbol"]: row["value_kind"] for row in records(results["kinds"])},
        levels=_series(results["levels"]),
        worthless_from={
            row["symbol"]: np.datetime64(row["date"]) for row in records(results["worthless"])
        },
        events=read_events_by_symbol(results),
        implied=read_implied(results),
    )


def _series(rows: pa.Table) -> dict[str, Prices]:
    found = {}
    for row in records(rows):
        order = np.argsort(row["dates"], stable=True)
        found[row["symbol"]] = Prices(row["dates"][order], row["prices"][order])
    return found


def own_settings(book: Row) -> Portfolio:
    """From its row of `internal.books`."""
    return Portfolio.model_validate_json(book["rules"])


def open_book(
    book: Row, loaded: Loaded, settings: Settings, trades: Mapping[str, float] | None = None
) -> Book:
    """From its row of `internal.books`."""
    rules = book_rules(book["symbol"], own_settings(book), settings, list(book["portfolios"]))
    return Book(rules, loaded, holdings_file(book) if rules.holdings else None, trades)


def book_rules(name: str, own: Portfolio, settings: Settings, portfolios: list[str]) -> BookRules:
    bounds = own.model_dump(include={"min_weight", "max_weight", "confidence", "risk_free_rate"})
    period = (settings.periods or periods.DEFAULT_PERIODS).get(own.period, periods.Period())
    return BookRules(
        name=name,
        weights=own.weights or dict.fromkeys(own.named_symbols, 1.0),
        optimize=partial(optimal_weights, method=own.optimize, **bounds) if own.optimize else None,
        holdings=own.holdings,
        frequency=own.frequency,
        period_name=own.period,
        period=as_period(period),
        set_position=own.position or settings.positions.get(name),
        default_position=settings.position,
        currency=own.currency,
        proxies=own.proxies,
        extend_back=own.extend_back,
        max_age_days=own.max_age_days,
        groups=own.labels,
        benchmark=own.benchmark,
        window=settings.history.window,
        is_log=settings.returns == "log",
        currencies=settings.currencies,
        exchange_rates={pair: rate.symbol for pair, rate in settings.exchange_rates.items()},
        rate_units={rate.symbol: rate.units for rate in settings.exchange_rates.values()},
        curves={name: curve.tenors for name, curve in settings.curves.items()},
        implied_volatility=settings.implied_volatility,
        stated_terms=settings.stated_terms,
        contract_terms=lambda symbol: contract_terms(symbol, {}, settings.stated_terms(symbol)),
        portfolio_names=portfolios,
        currency_codes=CURRENCY_CODES,
        nearest=nearest,
    )


def as_period(period: periods.Period) -> Period:
    def as_date(date: datetime.date | None) -> np.datetime64 | None:
        return date and np.datetime64(date)

    return Period(as_date(period.start), as_date(period.end), period.years)


def holdings_file(book: Row) -> HoldingsFile:
    listed = "symbols", "currencies", "places", "entries", "dates", "quantities"
    return HoldingsFile(
        *(book[name] for name in listed),
        terms={entry: json.loads(text) for entry, text in enumerate(book["terms"]) if text},
        quotes=np.array([book[name] for name in QUOTE_LISTS]),
        line_numbers=book["line_numbers"],
        latest_line_name=book["latest_line_name"],
        loaded_on=book["loaded_on"] and np.datetime64(book["loaded_on"]),
        excluded=list(book["excluded"]),
        remarks=list(book["remarks"]),
        shrinkage=book["shrinkage"],
        splits=[Split(**each) for each in json.loads(book["splits"] or "[]")],
        labels=[json.loads(each or "{}") for each in book["labels"]],
        refusal=book["reason"],
    )
