"""Keeps the currency that the loads give each symbol, date by date and as of its last price."""

from collections.abc import Sequence

import pyarrow as pa

from ..building.queries import IN_BATCH, batch_parameters
from ..duck import Connection
from ..reading.prices.currencies import Currencies, CurrencySpan, joined_spans
from .stored import delete_symbols, registered

CURRENCY_TABLES = ("internal.currency_spans", "internal.loaded_currencies")


def stored_currencies(connection: Connection, symbols: Sequence[str]) -> Currencies:
    if not symbols:
        return {}
    query = f"""
        select symbol, first_date - date '1970-01-01', last_date - date '1970-01-01', currency
        from internal.currency_spans where {IN_BATCH} order by all
    """
    stored: Currencies = {}
    for symbol, *span in connection.execute(query, batch_parameters(symbols)).fetchall():
        stored.setdefault(symbol, []).append(CurrencySpan(*span))
    return stored


def merge_currencies(connection: Connection, incoming: Currencies) -> None:
    """As with prices, the later load has the last word on the dates that it covers."""
    if not incoming:
        return
    symbols = sorted(incoming)
    stored = stored_currencies(connection, symbols)
    rows = [
        {"symbol": symbol} | span._asdict()
        for symbol in symbols
        for span in _overlay(stored.get(symbol, []), incoming[symbol])
    ]
    for table in CURRENCY_TABLES:
        delete_symbols(connection, table, symbols)
    with registered(connection, pa.Table.from_pylist(rows)):
        connection.execute(
            """
            insert into internal.currency_spans
            select symbol, date '1970-01-01' + first_day::integer, currency,
                date '1970-01-01' + last_day::integer
            from loaded;

            insert into internal.loaded_currencies
            select symbol, last(currency order by last_day, first_day, currency)
            from loaded group by symbol
            """
        )


def _overlay(stored: list[CurrencySpan], incoming: list[CurrencySpan]) -> list[CurrencySpan]:
    start, end = incoming[0].first_day, max(span.last_day for span in incoming)
    before = [span for span in stored if span.first_day < start]
    after = [span for span in stored if span.last_day > end]
    return joined_spans(
        [
            *(span._replace(last_day=min(span.last_day, start - 1)) for span in before),
            *incoming,
            *(span._replace(first_day=max(span.first_day, end + 1)) for span in after),
        ]
    )
