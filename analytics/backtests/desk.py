"""A trading desk's P&L beside the forecasts that its own system reported."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Dates, Floats
from ..confidences import usual_first
from .misalignment import misalignment
from .reported import ReportedTrack

_LONGEST_HOLIDAY = 12  # days from one row to the next
_FEWEST_FIGURES = 20  # to judge what a column holds
_UNIT_DOUBT = 20.0  # how many times larger or smaller than the P&L's large moves a VaR may be
_MISALIGNED = {
    ("early", "same_row"): "it moves with the P&L on its own row, as if made at that day's close. "
    "If each VaR is for the next row's P&L, set timing to next_row.",
    ("early", "next_row"): "it moves with the P&L that it should forecast. Check its dates.",
    ("late", "same_row"): "it answers a large P&L only two rows later. Check its dates.",
    ("late", "next_row"): "it answers a large P&L a day late. If each VaR is for its own row's "
    "P&L, set timing to same_row.",
}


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

    @classmethod
    def of(cls, rows: Mapping[str, Any], timing: str) -> Self:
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
        return cls(dates, confidences=rows["confidences"], timing=timing, **daily, **risks)

    @cached_property
    def tracks(self) -> list[ReportedTrack]:
        """One for each confidence."""
        return [
            ReportedTrack(confidence, 0.0 - self.profit, value_at_risk, shortfall, self.pit)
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
        found = []
        if shift := misalignment(track.loss, track.value_at_risk):
            advice = _MISALIGNED[shift, self.timing]
            found.append(f"The VaR seems a day out of line with the P&L: {advice}")
        for title, profit in (("P&L", self.profit), ("actual P&L", self.actual_profit)):
            if doubt := _doubt_of_profit(title, profit, track.value_at_risk):
                found.append(doubt)
        return found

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
                f"Days with a VaR of 0: {is_zero.sum():,}, from {self.dates[is_zero.argmax()]}. "
                "Leave a cell empty where the figure is missing."
            )
        steps = np.diff(self.dates[:-1]).astype(int)
        if self.is_daily and steps.max(initial=0) > _LONGEST_HOLIDAY:
            before, after = self.dates[steps.argmax() :][:2]
            yield f"There is no row between {before} and {after}, and no test counts those days."


def is_running_total(profit: Floats) -> bool:
    """Independent figures lie at least as far from each other as from their median, whatever
    their tails and however the position grows. These lie under half as far.
    """
    known = profit[~np.isnan(profit)]
    if np.unique(known).size <= _FEWEST_FIGURES:
        return False
    return bool(np.abs(np.diff(known)).mean() < 0.5 * np.abs(known - np.median(known)).mean())


def _doubt_of_profit(title: str, profit: Floats, value_at_risk: Floats) -> str | None:
    if is_running_total(profit):
        return f"The {title} looks like a running total: each figure is near the last."
    is_tested = ~np.isnan(profit + value_at_risk)
    moves, risks = profit[is_tested & (profit != 0)], value_at_risk[is_tested & (value_at_risk > 0)]
    if is_tested.sum() < _FEWEST_FIGURES or not (moves.size and risks.size):
        return None
    if moves.size >= _FEWEST_FIGURES and moves.min() > 0:
        return f"The {title} is never a loss, so no VaR could be breached. Has it lost its sign?"
    ratio = np.median(risks) / np.quantile(np.abs(moves), 0.9)
    if 1.0 / _UNIT_DOUBT < ratio < _UNIT_DOUBT:
        return None
    size = f"{ratio:,.0f} times" if ratio > 1.0 else f"1/{1.0 / ratio:,.0f} of"
    return f"The VaR is {size} a large day's {title}. Are both in the same unit?"
