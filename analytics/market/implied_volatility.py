"""How implied volatility moves: with a loaded 30-day series, or else with the underlying's returns.

The factor is the logarithm of a 30-day volatility, up to a constant.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from ..arrays import Dates, Floats, Values
from ..numerics.seeds import generator_for
from ..signals import NO_SIGNALS, Signals
from .calendars import allowed_gap, own_frequency
from .exchange_rates import currency_pair
from .factors import Levels, RiskFactor
from .prices import Prices

# A fixed strike's volatility moves 0.6 times as much as VIX at one month, and less further out.
_RESPONSE, _SERIES_DAYS, _FEWEST_DAYS = 0.6, 30.0, 10.0
# The daily noise that stands for the skew and the basis, with a series and without.
_NOISE_WITH_SERIES, _NOISE_WITHOUT = 0.04, 0.07
# Without a series: a share of the log change in a blend of means of the absolute returns.
_RESPONSE_TO_RETURNS = 0.4
_LONG_MEAN_DAYS = 1000
_WEIGHT_BY_DECAY = {0.6: 1.0, 0.9: 3.0, 0.98: 1.0}
_START_UP = 20  # returns before the blend is steady enough to follow

Found = TypeVar("Found")


def volatility_factor(underlying: str) -> RiskFactor:
    return RiskFactor(f"implied volatility of {underlying}", is_ratio=False)


def response(days_left: Values) -> Values:
    """The change in an option's log volatility for each unit of the factor's."""
    return _RESPONSE * np.sqrt(_SERIES_DAYS / np.maximum(days_left, _FEWEST_DAYS))


def volatility_levels(name: str, underlying: Prices, series: Prices | None) -> Levels:
    """On the underlying's dates. Its returns serve wherever the series is not current."""
    dates, changes = underlying.dates, _changes_from_returns(underlying.values)
    sizes = np.full(changes.size, _NOISE_WITHOUT)
    if series is not None:
        quoted = np.diff(np.log(current_volatility(series, dates)))
        changes = np.where(np.isnan(quoted), changes, quoted)
        sizes[~np.isnan(quoted)] = _NOISE_WITH_SERIES
    # A date keeps its draw, however many follow it.
    days = (dates - dates[0]).astype(int)
    draws = generator_for(name, "skew").standard_normal(days[-1] + 1)[days[1:]]
    path, noise = (np.append(0.0, np.cumsum(each)) for each in (changes, sizes * draws))
    return Levels(dates, path, path, noise)


def current_volatility(series: Prices, dates: Dates) -> Floats:
    """The series on these dates; NaN where it is stale, or not above zero."""
    values = series.current_at(dates, allowed_gap(own_frequency(series.dates)))
    return np.where(values > 0.0, values, np.nan)


def change_after(underlying: Prices, simple_return: float) -> float:
    """The factor's move, without a series, if the next return were this."""
    prices = underlying.values
    return _changes_from_returns(np.append(prices, prices[-1] * (1.0 + simple_return)))[-1]


def _changes_from_returns(prices: Floats) -> Floats:
    sizes = pd.Series(np.abs(prices[1:] / prices[:-1] - 1.0))
    blend = np.array(sizes.rolling(_LONG_MEAN_DAYS, min_periods=1).mean())
    for decay, weight in _WEIGHT_BY_DECAY.items():
        blend += weight * np.array(sizes.ewm(alpha=1.0 - decay).mean())
    blend[:_START_UP] = 0.0
    logs = np.log(np.where(blend > 0.0, blend, np.nan))
    return _RESPONSE_TO_RETURNS * np.nan_to_num(np.diff(logs, prepend=np.nan))


def for_underlying(named: Mapping[str, Found], symbol: str) -> Found | None:
    """Its own entry, however a pair is spelled; else that for every other."""
    pair = currency_pair(symbol)
    own = (
        each
        for name, each in named.items()
        if name == symbol or (pair and currency_pair(name) == pair)
    )
    return next(own, named.get("*"))


def signals_for(
    symbol: str, implied: Mapping[str, Signals], events: Mapping[str, Dates]
) -> Signals:
    """`implied` is by the entries of the settings."""
    found = for_underlying(implied, symbol) or NO_SIGNALS
    return found.with_events(events[symbol]) if symbol in events else found
