"""The sources in tailhouse.toml. Each is asked on every build, and only its news is kept."""

from pathlib import Path

import numpy as np

from ..duck import Connection
from ..reading.prices.currencies import Currencies, CurrencySpan
from ..reading.prices.files import Reading
from ..reading.prices.series import Series, SeriesSet
from ..settings.inputs import Source
from .bars import bars_on, have_new_bars
from .currencies import stored_currencies
from .databases import query_prices
from .kept_rows import source_reading
from .ledger import Ledger
from .merging import compare
from .stored import stored_with_bars
from .yahoo import download

_OVERLAP = 5  # unchanged prices kept before the news, to show that nothing was rescaled
_YAHOO_NOISE = 2e-6  # its adjusted closes are single-precision, and vary from one call to the next


def ask(
    name: str, source: Source, home: Path, connection: Connection
) -> tuple[Reading | None, list[str]]:
    """The answer, if there is one, and what failed."""
    if not source.yahoo:
        return query_prices(name, source, home), []
    series, currencies, failures = download(source.yahoo, source.start, source.timeout)
    problems = [f"source {name}: {failure}" for failure in failures]
    if not series:
        return None, problems
    stored = stored_with_bars(connection, list(series))
    steady = {symbol: _without_noise(each, stored.get(symbol)) for symbol, each in series.items()}
    spans = {
        symbol: [CurrencySpan(int(series[symbol].days[0]), int(series[symbol].days[-1]), currency)]
        for symbol, currency in currencies.items()
    }
    return source_reading(SeriesSet.of(steady), spans, holds_returns=False), problems


def news_in(reading: Reading, ledger: Ledger, own_loads: set[int]) -> SeriesSet:
    """Each series from just before its first change.

    One that files share, or whose currency is new, is kept whole.
    """
    answer = reading.series
    marked = stored_currencies(ledger.connection, list(reading.currencies))
    holders = ledger.loads_of(answer.symbols)
    shared = {each for number, held in holders.items() if number not in own_loads for each in held}
    stored = stored_with_bars(ledger.connection, answer.symbols)
    news = {}
    for symbol, series in answer.by_symbol.items():
        is_new, differs = compare(stored.get(symbol), series)
        currencies = {span.currency for span in reading.currencies.get(symbol, ())}
        if currencies - {span.currency for span in marked.get(symbol, ())}:
            news[symbol] = series
        elif (is_news := is_new | differs | have_new_bars(stored.get(symbol), series)).any():
            first = 0 if symbol in shared else max(int(np.argmax(is_news)) - _OVERLAP, 0)
            news[symbol] = series.at(slice(first, None))
    return SeriesSet.of(news)


def currencies_of(news: SeriesSet, answered: Currencies) -> Currencies:
    """The currencies of the part of an answer that is kept."""
    firsts = {symbol: int(series.days[0]) for symbol, series in news.by_symbol.items()}
    kept = {
        symbol: [
            span._replace(first_day=max(span.first_day, first))
            for span in answered.get(symbol, ())
            if span.last_day >= first
        ]
        for symbol, first in firsts.items()
    }
    return {symbol: spans for symbol, spans in kept.items() if spans}


def _without_noise(series: Series, stored: Series | None) -> Series:
    if stored is None:
        return series
    _, in_new, in_stored = np.intersect1d(series.days, stored.days, return_indices=True)
    same = np.isclose(series.values[in_new], stored.values[in_stored], rtol=_YAHOO_NOISE, atol=0)
    values = series.values.copy()
    values[in_new[same]] = stored.values[in_stored[same]]
    bars, stored_bars = bars_on(series.days, series), bars_on(series.days, stored)
    is_steady = np.isclose(bars, stored_bars, rtol=_YAHOO_NOISE, atol=0)
    return Series(series.days, values, np.where(is_steady, stored_bars, bars))
