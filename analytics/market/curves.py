"""Yield curves. Loaded yields serve as continuous zero rates, linear between their tenors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Dates, Floats, Values
from .calendars import allowed_gap, own_frequency
from .factors import Levels, MarketState, RiskFactor
from .prices import Prices

DAYS_A_YEAR = 365.0
PERCENT = 0.01
_DAYS_IN = {"D": 1.0, "W": 7.0, "M": 365.25 / 12.0, "Y": 365.25}


def tenor_days(tenor: str) -> int:
    """Of a tenor such as 3M or 10Y."""
    (count, unit), *_ = re.findall(r"([\d.]+)(\w)", tenor.upper())
    return int(float(count) * _DAYS_IN[unit])


@dataclass(frozen=True)
class Curve:
    name: str
    tenors: tuple[int, ...]  # in days, ascending

    @cached_property
    def factors(self) -> tuple[RiskFactor, ...]:
        return tuple(RiskFactor(f"curve {self.name}, {days} days", False) for days in self.tenors)

    @cached_property
    def days(self) -> Floats:
        return np.array(self.tenors, float)

    @property
    def calendar(self) -> RiskFactor:
        """A price of 1 on each of its dates, through which a bond has a say in the book's."""
        return RiskFactor(f"curve {self.name}")

    def zero_rates(self, state: MarketState, days: Values) -> Floats:
        """In each scenario, for so many days ahead. The curve is flat beyond its ends."""
        rates, last = state.levels(self.factors), len(self.tenors) - 1
        position = np.interp(days, self.days, np.arange(last + 1.0))
        if isinstance(days, float):
            below, above = rates[lower := int(position)], rates[min(lower + 1, last)]
        else:
            lower, scenarios = position.astype(int), np.arange(rates.shape[1])
            below, above = rates[lower, scenarios], rates[np.minimum(lower + 1, last), scenarios]
        return below + (position - lower) * (above - below)


def zero_rates(curve: Curve | None, state: MarketState, days: Values) -> Floats:
    """Without a curve, the rate is 0."""
    return curve.zero_rates(state, days) if curve else np.zeros(state.scenarios.count)


def curve_levels(curve: Curve, yields: Mapping[int, Prices]) -> dict[str, Levels]:
    """Each tenor's past, from yields in percent. One that has a gap moves with its neighbours."""
    dates = np.unique(np.concatenate([each.dates for each in yields.values()]))
    series = [yields[days] for days in curve.tenors]
    own = PERCENT * np.column_stack([_while_current(each, dates) for each in series])
    quoted = np.sum([np.isin(dates, each.dates) for each in series], axis=0)
    is_curve_date = 2 * quoted >= np.isfinite(own).sum(axis=1)
    dates, own = dates[is_curve_date], own[is_curve_date]

    filled = _across_tenors(own, curve.tenors)
    changes = _across_tenors(np.diff(own, axis=0), curve.tenors)
    changes = np.where(np.isnan(changes), np.diff(filled, axis=0), changes)
    paths = np.vstack([np.zeros(len(series)), np.cumsum(changes, axis=0)])
    last_known = np.maximum.accumulate(np.isfinite(own) * np.arange(dates.size)[:, None], axis=0)
    since = paths - np.take_along_axis(paths, last_known, axis=0)
    values = np.take_along_axis(own, last_known, axis=0) + since
    values = np.where(np.isnan(values), filled, values)
    return {
        factor.name: Levels(dates, level.copy(), path.copy(), np.zeros(dates.size))
        for factor, level, path in zip(curve.factors, values.T, paths.T, strict=True)
    }


def _while_current(series: Prices, dates: Dates) -> Floats:
    return series.current_at(dates, allowed_gap(own_frequency(series.dates)))


def _across_tenors(values: Floats, tenors: tuple[int, ...]) -> Floats:
    """Fills each row's NaNs from its other tenors, if it has any."""
    filled, days = values.copy(), np.array(tenors)
    is_known = np.isfinite(values)
    for row in np.flatnonzero(is_known.any(axis=1) & ~is_known.all(axis=1)):
        filled[row] = np.interp(days, days[is_known[row]], values[row, is_known[row]])
    return filled
