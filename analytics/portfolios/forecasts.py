"""A book's forecasts: each day's weights over that day's window, under any model."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats, Integers
from ..forecasting.money import newest_risk_rows
from ..forecasting.past import WindowRules
from ..forecasting.separate_windows import LEAD_IN, SeparateWindows, forecast_separate_windows
from ..forecasting.windows import Forecasts, Windows
from ..models.base import Model
from .market import Market

# A loss of everything has no logarithm, but must still count as a breach.
_LEAST_LEFT = 1e-12


class Day(NamedTuple):
    """What one forecast is made from, and what followed it. Returns are simple."""

    as_of: np.datetime64
    is_held: bool
    return_dates: Dates
    returns: Floats  # the window, after the few that a series' forecast would also read
    date: np.datetime64  # NaT for the newest
    earned: float

    @classmethod
    def of(
        cls, market: Market, weights: Floats, frequency: str, as_of: np.datetime64, length: int
    ) -> Self:
        """The forecast for the period after `as_of`, whose outcome is not known."""
        past = market.window(weights, frequency, market.date_index(as_of), length + LEAD_IN)
        return cls(as_of, bool(weights.any()), *past, np.datetime64("NaT", "D"), np.nan)

    def window(self, tail: str, rules: WindowRules) -> Windows:
        """Its losses as a series whose only window is this day's."""
        losses = as_losses(self.returns, tail, is_log=rules.is_log)
        # As in `forecast_days`, the lead-in goes back no further than a ruin.
        first = int(np.max(np.flatnonzero(~np.isfinite(losses)), initial=-1)) + 1
        return rules.windows(
            losses[first:], self.return_dates[first:], first_end=losses.size - first
        )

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

    def day(self, number: int, length: int) -> Day:
        day = Day.of(self.market, self.weights[number], self.frequency, self.as_of[number], length)
        return day._replace(date=self.dates[number], earned=self.returns[number])


def as_losses(returns: Floats, tail: str, *, is_log: bool) -> Floats:
    """Simple returns as losses, as in the `losses` table. Ruin has no finite log loss."""
    if is_log:
        with np.errstate(divide="ignore"):
            returns = np.log1p(np.maximum(returns, -1.0))
    return (returns if tail == "gain" else -returns) + 0.0


def realized_losses(days: Sequence[Day], tail: str, *, is_log: bool) -> Floats:
    """What each day's holdings went on to lose; NaN where that is not known yet."""
    return earned_as_losses(np.array([day.earned for day in days]), tail, is_log=is_log)


def earned_as_losses(earned: Floats, tail: str, *, is_log: bool) -> Floats:
    """As `as_losses`, for what followed a forecast: here ruin is a vast but finite loss."""
    return as_losses(
        np.maximum(earned, _LEAST_LEFT - 1.0) if is_log else earned, tail, is_log=is_log
    )


def forecast_days(
    models: Sequence[type[Model]], days: Sequence[Day], tail: str, rules: WindowRules
) -> list[Forecasts]:
    """Each model's forecasts, a row for each day. A day that has none has its cause as outcome."""
    codes, windows = windows_of_days(days, tail, rules)
    return [
        replace(made, outcome=np.where(codes == outcomes.OK, made.outcome, codes))
        for made in forecast_separate_windows(models, windows)
    ]


def windows_of_days(
    days: Sequence[Day], tail: str, rules: WindowRules
) -> tuple[Integers, SeparateWindows]:
    """Each day's outcome code before any fit, and its window, which is empty unless that is OK."""
    codes = np.array([_obstacle(day, rules) for day in days], np.uint8)
    kept = [slice(None if code == outcomes.OK else 0) for code in codes]
    windows = SeparateWindows(
        losses=[
            as_losses(day.returns[part], tail, is_log=rules.is_log)
            for day, part in zip(days, kept, strict=True)
        ],
        dates=[day.return_dates[part] for day, part in zip(days, kept, strict=True)],
        realized=realized_losses(days, tail, is_log=rules.is_log),
        confidences=rules.confidences,
        length=rules.length,
        min_length=rules.min_length,
        options=rules.options,
    )
    return codes, windows


def _obstacle(day: Day, rules: WindowRules) -> int:
    if not day.is_held:
        return outcomes.NO_WEIGHTS
    if day.returns.size < rules.min_length:
        return outcomes.TOO_SHORT
    is_ruined = rules.is_log and day.returns[-rules.length :].min() <= -1.0
    return outcomes.RUINED if is_ruined else outcomes.OK


def next_risk_rows(
    model: type[Model], day: Day, rules: WindowRules, position: float
) -> list[dict[str, Any]]:
    """What `latest_risk` would say of a long position in a book whose newest day is this."""
    (forecasts,), window = forecast_days([model], [day], "loss", rules), day.window("loss", rules)
    return newest_risk_rows(model, forecasts, window, position, is_log=rules.is_log, is_short=False)
