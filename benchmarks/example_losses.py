"""Real daily log losses that ship with skfolio and arch."""

from typing import Any, NamedTuple

import numpy as np
from arch.data import nasdaq, vix, wti
from skfolio.datasets import load_factors_dataset, load_sp500_dataset, load_sp500_index

from tailhouse.analytics.arrays import Dates, Floats


class Series(NamedTuple):
    name: str
    losses: Floats
    dates: Dates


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
    return long + [Series(f"short {name}", -losses, dates) for name, losses, dates in long]
