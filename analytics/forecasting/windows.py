"""Trailing windows over a series, and the forecasts made from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats, Integers, Values
from ..models.sample import CONSTANT_TOLERANCE, Options
from ..numerics.compiled import compiled
from ..numerics.sorted_window import first_windows, slide
from ..signals import NO_SIGNALS, Signals
from .restatement import Restatement

Shared = TypeVar("Shared")

_PIT_MARGIN = 1e-12
# The options that every model's `forecast` heeds.
HISTORY_OPTIONS = ("jump_rate", "regression_k", "anchor_confidence")


class WindowSummary(NamedTuple):
    """Of each window: its least and worst loss, and how often its commonest loss occurs."""

    least: Floats
    worst: Floats
    most_tied: Floats


@dataclass(frozen=True)
class Windows:
    """The trailing windows of one series, which a model is refitted to in turn.

    Window `day` is `losses[starts[day]:ends[day]]` and forecasts `realized[day]`. A subclass lays
    several series end to end, so a model must read nothing before `origins[day]`.

    A forecast must depend on nothing after its window, and not on `first_end`: an incremental
    build starts part of the way through and has to match a full one.
    """

    losses: Floats
    dates: Dates
    confidences: Floats
    length: int
    min_length: int
    first_end: int = 0
    ranges: Floats | None = None  # beside each loss, its period's true range; NaN without a bar
    options: Options = field(default_factory=Options)  # only those of HISTORY_OPTIONS count
    keeps_past_volatility: bool = True  # it takes much memory, and only longer horizons read it
    may_be_flat: bool = False  # whether they are of options, whose tails need a guard
    restatement: Restatement | None = None  # of the last window, if it is of contracts
    signals: Sequence[Signals] = (NO_SIGNALS,)  # the same for all windows, or one for each
    is_dated: bool = True  # else `dates` only count the losses
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def ends(self) -> Integers:
        return np.arange(max(self.first_end, self.min_length), self.losses.size + 1)

    @cached_property
    def origins(self) -> Integers:
        """Where each window's series begins."""
        return np.zeros_like(self.ends)

    @cached_property
    def starts(self) -> Integers:
        return np.maximum(self.ends - self.length, self.origins)

    @cached_property
    def realized(self) -> Floats:
        """The loss that each window forecasts; NaN for the newest."""
        return np.append(self.losses, np.nan)[self.ends]

    @cached_property
    def empirical_pit(self) -> Floats:
        return _empirical_pit(self.losses, self.starts, self.ends, self.realized)

    @cached_property
    def is_constant(self) -> Any:
        return _is_constant(self.losses, self.starts, self.ends)

    @cached_property
    def summary(self) -> WindowSummary:
        span = self.losses, self.starts, self.ends
        return WindowSummary(*_summarize(*span, first_windows(*span)))

    def signals_of(self, day: int) -> Signals:
        return self.signals[day if len(self.signals) > 1 else 0]

    def shared(self, compute: Callable[[Self], Shared]) -> Shared:
        """Compute once what several models need, such as a volatility fit."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]


@dataclass(frozen=True)
class Forecasts:
    """A model's forecast from each window, one row each.

    VaR and ES have a column per confidence. NaN means no figure. `warnings` holds bits of
    `caveats.Stored`, in any shape that broadcasts to theirs.
    """

    outcome: Integers
    parameters: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    pit: Floats
    warnings: Values = 0

    @classmethod
    def blank(cls, windows: Windows, parameter_count: int) -> Self:
        codes = np.full(windows.ends.size, outcomes.OK)
        return cls.without_figures(codes, parameter_count, windows.confidences.size)

    @classmethod
    def without_figures(cls, codes: Integers, parameter_count: int, levels: int) -> Self:
        days = codes.size
        return cls(
            outcome=codes.astype(np.uint8),
            parameters=np.full((days, parameter_count), np.nan),
            value_at_risk=np.full((days, levels), np.nan),
            expected_shortfall=np.full((days, levels), np.nan),
            pit=np.full(days, np.nan),
            warnings=np.zeros((days, levels), np.int32),
        )


def clip_pit(probability: Values) -> Values:
    """Keep a probability strictly between 0 and 1, for tests that take its normal quantile."""
    return np.clip(probability, _PIT_MARGIN, 1.0 - _PIT_MARGIN)


@compiled
def _empirical_pit(losses: Floats, starts: Integers, ends: Integers, realized: Floats) -> Floats:
    """Rank over n + 1. A loss falls between two ranks, or among ties, and takes the middle."""
    pit = np.empty(ends.size)
    for day in range(ends.size):
        if np.isnan(realized[day]):
            pit[day] = np.nan
            continue
        window, loss = losses[starts[day] : ends[day]], realized[day]
        twice_rank = 1
        for i in range(window.size):
            twice_rank += (window[i] < loss) + (window[i] <= loss)
        pit[day] = 0.5 * twice_rank / (window.size + 1)
    return pit


@compiled
def _is_constant(losses: Floats, starts: Integers, ends: Integers) -> Any:
    constant = np.empty(ends.size, np.bool_)
    for day in range(ends.size):
        first, i = losses[starts[day]], starts[day]
        while i < ends[day] and abs(losses[i] - first) <= CONSTANT_TOLERANCE * abs(first):
            i += 1
        constant[day] = i == ends[day]
    return constant


@compiled
def _summarize(losses: Floats, starts: Integers, ends: Integers, buffer: Floats) -> Floats:
    summary = np.empty((3, ends.size))
    for day in range(ends.size):
        ascending, longest = slide(buffer, losses, starts, ends, day), 1
        for i in range(1, ascending.size):
            # The first test is implied, but is nearly always false and does not wait on `longest`.
            if ascending[i] == ascending[i - 1] and ascending[i] == ascending[i - longest]:
                longest += 1
        summary[0, day], summary[1, day], summary[2, day] = ascending[0], ascending[-1], longest
    return summary
