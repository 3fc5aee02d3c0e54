"""Forecasts from windows that are no slices of one series, as a book's are when its weights move.

The windows are laid end to end, so that every model runs the code of an ordinary history.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats, Integers
from ..models.base import Model
from ..models.sample import Options
from ..numerics.kernels.range_filter import SLOWEST_DECAY
from ..signals import NO_SIGNALS, Signals
from ..volatility.filters import LONGEST_CALM
from .history import LOSSES_AT_ONCE, forecast_together
from .windows import Forecasts, Windows

# How far before its window a series' forecast reads. A GARCH search follows on from up to 30
# earlier windows of its month, and the first of those may begin inside a run of stale prices.
SEARCH_LEAD_IN = 30 + LONGEST_CALM
# The range filter's averages run over the whole series. After this many periods, the slowest has
# forgotten all but a millionth of its start.
LEAD_IN = max(SEARCH_LEAD_IN, math.ceil(math.log(1e-6) / math.log(SLOWEST_DECAY)))

_UNLIMITED = 2**31


@dataclass(frozen=True)
class SeparateWindows:
    """For each forecast day: its own losses and their dates, oldest first, and the loss after.

    A realized loss that is not known is NaN. By default all of a day's losses are its window.

    To match a single series without bars, give that history's `length` and `min_length`, and each
    day's last `length + LEAD_IN` losses, or all if there are fewer. The window is then the last
    `length`. The lead-in only tells where searches and averages start, and whether a run of zeros
    is stale. The match is bit for bit, except for the range filter: its averages remember what came
    before, and its searches start elsewhere.
    """

    losses: Sequence[Floats]
    dates: Sequence[Dates]
    realized: Floats
    confidences: Floats
    length: int = _UNLIMITED
    min_length: int = _UNLIMITED
    options: Options = field(default_factory=Options)
    may_be_flat: bool = False
    signals: Sequence[Signals] | None = None

    def __post_init__(self) -> None:
        if not len(self.losses) == len(self.dates) == len(self.realized):
            raise ValueError(
                f"There are losses for {len(self.losses)} days, dates for {len(self.dates)} and "
                f"realized losses for {len(self.realized)}."
            )
        for day, (losses, dates) in enumerate(zip(self.losses, self.dates, strict=True)):
            if len(losses) != len(dates):
                raise ValueError(f"Window {day} has {len(losses)} losses but {len(dates)} dates.")


def forecast_separate_windows(
    models: Sequence[type[Model]], windows: SeparateWindows
) -> list[Forecasts]:
    """Each model's forecasts, a row for each day, which depends on that day's losses alone."""
    codes, runs = lay_out(windows)
    results = [
        Forecasts.without_figures(codes, len(model.parameter_names), len(windows.confidences))
        for model in models
    ]
    for days, run in runs:
        for forecasts, result in zip(forecast_together(models, run), results, strict=True):
            for column in fields(Forecasts):
                getattr(result, column.name)[days] = getattr(forecasts, column.name)
    return results


def lay_out(windows: SeparateWindows) -> tuple[Integers, Iterator[tuple[Integers, Windows]]]:
    """Each day's outcome code before any fit, and runs of the days that are OK, end to end."""
    usable = np.array([_finite_count(losses) for losses in windows.losses], np.int64)
    sizes = np.minimum([len(losses) for losses in windows.losses], windows.length)
    codes = np.select([sizes == 0, usable < sizes], [outcomes.TOO_SHORT, outcomes.NOT_FINITE])
    runs = _runs(np.flatnonzero(codes == outcomes.OK), usable)
    return codes, ((days, _lay_end_to_end(windows, days, usable[days])) for days in runs)


def _finite_count(losses: Floats) -> int:
    """How many losses follow the last that is not finite."""
    is_finite = np.isfinite(losses)
    return is_finite.size if is_finite.all() else int(is_finite[::-1].argmin())


def _runs(days: Integers, sizes: Integers) -> Iterator[Integers]:
    """Some models pad every window of a run to the longest, so that one sets the run's size."""
    count = max(LOSSES_AT_ONCE // np.max(sizes, initial=1), 1)
    return (days[first : first + count] for first in range(0, days.size, count))


@dataclass(frozen=True, kw_only=True)
class _EndToEnd(Windows):
    """Several series in one array, with the last window of each."""

    sizes: Integers
    next_losses: Floats

    @cached_property
    def ends(self) -> Integers:
        return np.cumsum(self.sizes)

    @cached_property
    def origins(self) -> Integers:
        return self.ends - self.sizes

    @cached_property
    def realized(self) -> Floats:
        return self.next_losses


def _lay_end_to_end(windows: SeparateWindows, days: Integers, sizes: Integers) -> Windows:
    kept = list(zip(days, sizes, strict=True))
    return _EndToEnd(
        losses=np.concatenate([windows.losses[day][-size:] for day, size in kept], dtype=float),
        dates=np.concatenate([windows.dates[day][-size:] for day, size in kept]),
        confidences=np.array(windows.confidences, float),
        length=windows.length,
        min_length=windows.min_length,
        options=windows.options,
        may_be_flat=windows.may_be_flat,
        signals=[windows.signals[day] for day in days] if windows.signals else [NO_SIGNALS],
        sizes=sizes,
        next_losses=np.asarray(windows.realized, float)[days],
    )
