"""A book's forecasts: each day's weights over that day's window, under any model."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats
from ..forecasting.history import forecast_histories
from ..forecasting.windows import Forecasts, Windows
from ..models.base import Model
from .market import Market

# A loss of everything has no logarithm, but must still count as a breach.
_LEAST_LEFT = 1e-12


class Day(NamedTuple):
    """What one forecast is made from, and what followed it. Returns are simple."""

    as_of: np.datetime64
    is_held: bool
    window_dates: Dates
    window: Floats
    date: np.datetime64  # NaT for the newest
    earned: float

    def digest(self) -> int:
        """Equal digests mean equal rows in the history, so a build can resume after them."""
        found = hashlib.sha1(usedforsecurity=False)
        for part in self:
            found.update(np.asarray(part).tobytes())
        return int.from_bytes(found.digest()[:8], signed=True)


@dataclass(frozen=True)
class HeldDays:
    """A book's weights on each day that it is forecast, and what they then earned."""

    market: Market
    frequency: str
    as_of: Dates
    weights: Floats  # a row for each day, a column for each of the market's symbols
    dates: Dates
    returns: Floats

    def days(self, length: int, min_length: int) -> Iterator[Day]:
        """From the first day with a long enough window. The newest is always among them."""
        has_begun = False
        for number, end in enumerate(self.market.place(self.as_of)):
            weights = self.weights[number]
            dates, window = self.market.window(weights, self.frequency, end, length)
            has_begun = has_begun or window.size >= min_length or number == self.as_of.size - 1
            if has_begun:
                followed = self.dates[number], self.returns[number]
                yield Day(self.as_of[number], bool(weights.any()), dates, window, *followed)


def as_losses(returns: Floats, tail: str, *, is_log: bool) -> Floats:
    """Simple returns as losses, in the convention of the `losses` table."""
    if is_log:
        returns = np.log1p(np.maximum(returns, _LEAST_LEFT - 1.0))
    return (returns if tail == "gain" else -returns) + 0.0


def forecast_days(
    models: Sequence[type[Model]],
    days: Sequence[Day],
    tail: str,
    confidences: Floats,
    *,
    min_length: int,
    is_log: bool,
) -> list[Forecasts]:
    """Each model's forecasts, a row for each day. A day that has none has its cause as outcome."""
    codes = np.array([_obstacle(day, min_length, is_log) for day in days], np.uint8)
    usable = [day for day, code in zip(days, codes, strict=True) if code == outcomes.OK]
    results = [
        Forecasts(
            outcome=codes.copy(),
            parameters=np.full((len(days), len(model.parameter_names)), np.nan),
            value_at_risk=np.full((len(days), confidences.size), np.nan),
            expected_shortfall=np.full((len(days), confidences.size), np.nan),
            pit=np.full(len(days), np.nan),
        )
        for model in models
    ]
    if usable:
        made = _separately(
            models,
            [as_losses(day.window, tail, is_log=is_log) for day in usable],
            [day.window_dates for day in usable],
            as_losses(np.array([day.earned for day in usable]), tail, is_log=is_log),
            confidences,
        )
        for result, forecasts in zip(results, made, strict=True):
            for field in fields(Forecasts):
                getattr(result, field.name)[codes == outcomes.OK] = getattr(forecasts, field.name)
    return results


def _obstacle(day: Day, min_length: int, is_log: bool) -> int:
    if not day.is_held:
        return outcomes.NO_WEIGHTS
    if day.window.size < min_length:
        return outcomes.TOO_SHORT
    return outcomes.RUINED if is_log and day.window.min() <= -1.0 else outcomes.OK


def _separately(models, losses, dates, realized, confidences) -> list[Forecasts]:
    runs = []
    for own, when, loss in zip(losses, dates, realized, strict=True):
        n = own.size
        if not np.isnan(loss):
            own, when = np.append(own, loss), np.append(when, when[-1] + 1)
        runs.append(forecast_histories(models, Windows(own, when, confidences, n, n)))
    return [
        Forecasts(*(np.concatenate([getattr(p, f.name)[:1] for p in parts]) for f in fields(Forecasts)))
        for parts in zip(*runs, strict=True)
    ]
