"""A trading desk's P&L beside the forecasts that its own system reported."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Dates, Floats
from ..confidences import usual_first
from .mismatches import doubt_of_profit, mismatches
from .reported import ReportedTrack

_LONGEST_HOLIDAY = 12  # days from one row to the next


@dataclass(frozen=True)
class Desk:
    """Each day's P&L beside the forecasts that were made for it, oldest first. NaN is no figure.

    The last day is the one to come: it has no date and no P&L, and may have forecasts.
    """

    dates: Dates
    profit: Floats  # hypothetical, where the desk tells the two apart
    actual_profit: Floats
    model_profit: Floats  # risk-theoretical
    pit: Floats
    confidences: Floats
    value_at_risk: Floats  # by confidence and day
    expected_shortfall: Floats
    timing: str = "same_row"
    horizon: int = 1  # the days of each P&L and forecast
    is_dated: bool = True  # else its dates only count the rows

    @classmethod
    def of(
        cls, rows: Mapping[str, Any], timing: str, horizon: int = 1, *, is_dated: bool = True
    ) -> Self:
        """From the fields above as a file's rows hold them."""
        # A last row without a P&L holds the forecasts for the day to come.
        last_profits = [rows[name][-1] for name in ("profit", "actual_profit")]
        is_pending = timing == "same_row" and np.isnan(last_profits).all()
        known = slice(-1 if is_pending else None)
        daily = {
            name: np.append(rows[name][known], np.nan)
            for name in ("profit", "actual_profit", "model_profit", "pit")
        }
        padding = (0, 0) if is_pending else (1, 0) if timing == "next_row" else (0, 1)
        risks = {
            name: np.pad(rows[name], ((0, 0), padding), constant_values=np.nan)
            for name in ("value_at_risk", "expected_shortfall")
        }
        dates = np.append(rows["dates"][known], np.datetime64("NaT", "D"))
        given: dict[str, Any] = daily | risks | {"confidences": rows["confidences"]}
        return cls(dates, **given, timing=timing, horizon=horizon, is_dated=is_dated)

    @cached_property
    def tracks(self) -> list[ReportedTrack]:
        """One for each confidence."""
        return [
            ReportedTrack(
                confidence, 0.0 - self.profit, value_at_risk, shortfall, self.pit, self.overlap
            )
            for confidence, value_at_risk, shortfall in zip(
                self.confidences.tolist(), self.value_at_risk, self.expected_shortfall, strict=True
            )
        ]

    @cached_property
    def var_tracks(self) -> list[ReportedTrack]:
        """Those that have a VaR, the one nearest 99% first."""
        tracks = {t.confidence: t for t in self.tracks if not np.isnan(t.value_at_risk).all()}
        return [tracks[confidence] for confidence in usual_first(tracks)]

    @property
    def is_daily(self) -> bool:
        return self.dates.size < 3 or bool(np.median(np.diff(self.dates[:-1]).astype(int)) <= 4)

    @cached_property
    def overlap(self) -> int:
        """How many successive rows share a day. Rows a horizon apart share none."""
        steps = np.busday_count(self.dates[:-2], self.dates[1:-1])
        return math.ceil(self.horizon / max(np.median(steps) if steps.size else 1, 1))

    @cached_property
    def labels(self) -> list[str]:
        """Of each day, for people."""
        if self.is_dated:
            return self.dates.astype(str).tolist()
        return [f"row {number:,}" for number in range(1, self.dates.size + 1)]

    @property
    def absent_days(self) -> int:
        """The weekdays without a row, from its first forecast on. Some are holidays."""
        dates = self.dates[self.first_forecast : -1]
        if not (self.is_daily and dates.size):
            return 0
        return int(np.busday_count(dates[0], dates[-1] + 1) - np.is_busday(dates).sum())

    @property
    def first_forecast(self) -> int:
        """The days before it are only a history of the P&L."""
        return int((~np.isnan(self.value_at_risk)).any(axis=0).argmax())

    def gaps(self) -> tuple[int, int]:
        """The days that lack a VaR at some confidence, and those that lack a P&L."""
        lacks_var = np.zeros(self.dates.size, bool)
        for track in self.var_tracks:
            is_missing = np.isnan(track.value_at_risk)
            lacks_var |= is_missing & np.logical_or.accumulate(~is_missing)
        return int(lacks_var[:-1].sum()), int(np.isnan(self.profit[:-1]).sum())

    @cached_property
    def doubts(self) -> list[str]:
        """Signs that P&L and VaR do not belong together, so that no test of them means much."""
        track = self.var_tracks[0]
        of_actual = doubt_of_profit("actual P&L", self.actual_profit, track)
        return [*mismatches(track, self.timing), *filter(None, [of_actual])]

    def remarks(self) -> Iterator[str]:
        """What else a reader should know of the figures. A verdict states only the `doubts`."""
        without_var, without_profit = self.gaps()
        if without_var or without_profit:
            yield (
                f"Days without a VaR: {without_var:,}. Days without a P&L: {without_profit:,}. "
                "The backtests leave them out, and Basel's tests count them as exceptions."
            )
        if (is_zero := (self.value_at_risk[:, :-1] == 0.0).any(axis=0)).any():
            yield (
                f"Days with a VaR of 0: {is_zero.sum():,}, from {self.labels[is_zero.argmax()]}. "
                "Leave a cell empty where the figure is missing."
            )
        steps = np.diff(self.dates[:-1]).astype(int)
        if self.is_daily and steps.max(initial=0) > _LONGEST_HOLIDAY:
            before, after = self.dates[steps.argmax() :][:2]
            yield f"There is no row between {before} and {after}, and no test counts those days."
