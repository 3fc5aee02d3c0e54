"""Real daily losses: those that ship with skfolio and arch, or a file of the reader's own."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, vix, wti
from skfolio.datasets import load_factors_dataset, load_sp500_dataset, load_sp500_index

from tailhouse.analytics.arrays import Dates, Floats
from tailhouse.analytics.ranges import ranges_of_returns
from tailhouse.analytics.signals import NO_SIGNALS, Signals

SHORT = "short "  # before the name of a short side


class Series(NamedTuple):
    name: str
    losses: Floats
    dates: Dates
    ranges: Floats | None = None
    signals: Signals = NO_SIGNALS


def _series(name: str, prices: Any) -> Series:
    prices = prices.dropna()
    losses = -np.diff(np.log(prices.to_numpy(float)))
    return Series(name, losses, prices.index.to_numpy().astype("datetime64[D]")[1:])


def demo_series() -> list[Series]:
    """The S&P 500 and 20 stocks, 1990 to 2022."""
    prices = load_sp500_index().join(load_sp500_dataset())
    return [_series(str(name), prices[name]) for name in prices]


def other_series() -> list[Series]:
    """Crude oil, the Nasdaq, the VIX and five factor funds, each long and short."""
    funds = load_factors_dataset()
    long = [
        _series("WTI", wti.load()["DCOILWTICO"]),
        _series("NASDAQ", nasdaq.load()["Adj Close"]),
        _series("VIX", vix.load()["vix"]),
        *(_series(str(name), funds[name]) for name in funds),
    ]
    return long_and_short(long)


def series_with_bars() -> list[Series]:
    """The S&P 500 and the Nasdaq, 1999 to 2018."""
    sources = {"SP500": sp500.load(), "NASDAQ": nasdaq.load()}
    return [_from_bars(name, bars.rename(columns=str.lower)) for name, bars in sources.items()]


def market_series(path: Path) -> list[Series]:
    """Each symbol of a Parquet file, long and short.

    Its columns are symbol, asset_class, date, open, high, low and close. The losses of a `rate`
    are changes, and its bars are not read.
    """
    long = []
    for symbol, rows in pd.read_parquet(path).groupby("symbol"):
        bars = rows.set_index("date").sort_index()
        if bars["asset_class"].iloc[0] == "rate":
            dates = bars.index.to_numpy().astype("datetime64[D]")[1:]
            long.append(Series(str(symbol), -np.diff(bars["close"].to_numpy(float)), dates))
        else:
            long.append(_from_bars(str(symbol), bars))
    return long_and_short(long)


def with_signals(market: list[Series], folder: Path, implied: str | None = None) -> list[Series]:
    """With the folder's earnings_dates.csv, and this series of its implied_volatility.parquet."""
    earnings = pd.read_csv(folder / "earnings_dates.csv")
    levels = pd.read_parquet(folder / "implied_volatility.parquet")
    levels = levels[levels["symbol"] == implied].sort_values("date")
    common = Signals(
        implied_dates=levels["date"].to_numpy().astype("datetime64[D]"),
        implied_levels=levels["close"].to_numpy(float),
    )
    dates, names = earnings["date"].to_numpy().astype("datetime64[D]"), earnings["symbol"]
    return [
        each._replace(signals=common.with_events(dates[names == each.name.removeprefix(SHORT)]))
        for each in market
    ]


def _from_bars(name: str, bars: Any) -> Series:
    prices = (bars[column].to_numpy(float) for column in ("open", "high", "low", "close"))
    return _series(name, bars["close"])._replace(ranges=ranges_of_returns(*prices, is_log=True))


def long_and_short(long: list[Series]) -> list[Series]:
    return long + [each._replace(name=SHORT + each.name, losses=-each.losses) for each in long]
