"""Adjusted daily closes and bars from Yahoo Finance, through the optional yfinance package."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..reading.refusals import RefusalError
from ..reading.series import Series


def download(
    symbols: Sequence[str], start: datetime.date | None
) -> tuple[dict[str, Series], dict[str, str], list[str]]:
    """The series that came, their currencies, and a sentence on each symbol that failed."""
    try:
        import yfinance
        from yfinance.exceptions import YFRateLimitError
    except ImportError:
        return {}, {}, ['yfinance is not installed. In the checkout, run: pip install ".[yahoo]"']
    span: dict[str, Any] = {"start": start.isoformat()} if start else {"period": "max"}
    series, currencies, failures = {}, {}, []
    # By default yfinance logs a failure and returns an empty table.
    debug = yfinance.config.debug
    was_hiding, debug.hide_exceptions = debug.hide_exceptions, False
    try:
        for symbol in symbols:
            try:
                # One at a time: download() would drop each exchange's time zone and each error.
                ticker = yfinance.Ticker(symbol)
                history = ticker.history(interval="1d", auto_adjust=True, actions=False, **span)
                series[symbol] = _series(history)
                if currency := ticker.get_history_metadata().get("currency"):  # of that reply
                    currencies[symbol] = currency
            except YFRateLimitError:
                failures.append(f"Yahoo is limiting requests; stopped at {symbol}. Try later.")
                break
            except Exception as error:  # its own errors, and those of its HTTP and JSON libraries
                failures.append(f"{symbol}: {str(error).rstrip('.') or type(error).__name__}.")
    finally:
        debug.hide_exceptions = was_hiding
    return series, currencies, failures


def _series(history: Any) -> Series:
    prices = history.reindex(columns=["Open", "High", "Low", "Close"]).astype(float)
    prices = prices.where(np.isfinite(prices)).dropna(subset="Close").sort_index(kind="stable")
    if prices.empty:
        raise RefusalError("Yahoo returned no prices")
    # The index is in the exchange's time zone, whose date counts.
    days = prices.index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int32)
    is_last = np.append(days[1:] != days[:-1], True)  # the live quote can repeat the last day
    figures = prices.to_numpy()
    return Series(days, figures[:, 3], figures[:, :3]).at(is_last)
