"""Volatility filters: each window's next volatility, and its standardized residuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .. import outcomes
from ..arrays import Flags, Floats, Integers
from ..forecasting.windows import Windows
from ..numerics.kernels import garch
from ..numerics.kernels.variance import (
    BETA,
    LOCATION,
    OMEGA,
    ON_GAIN,
    ON_LOSS,
    ewma_filters,
    run_filters,
)
from ..numerics.newton import new_search
from ..numerics.residual_sort import sort_residuals
from .warm_starts import chain_from_month_start

# A price unchanged for longer than this is taken to be stale, not calm. The rest of the run is
# left out, or the variance would collapse and the next move would look like a once-ever crash.
LONGEST_CALM = 5
MIN_ACTIVE_RETURNS = 20
# Of the returns that are left. Weekly prices filled in daily move in a fifth of them, and their
# volatility would be a sawtooth between one price and the next.
_LEAST_MOVING_SHARE = 0.22


class Spans(NamedTuple):
    """Window `day` is `losses[starts[day]:ends[day]]`."""

    losses: Floats
    starts: Integers
    ends: Integers


@dataclass(frozen=True)
class Filtered:
    """What a filter makes of each window. Every array has one row per window."""

    outcome: Integers
    location: Floats
    volatility: Floats  # of the period after the window
    ascending: Floats  # the residuals, padded with infinity
    counts: Integers  # of residuals
    parameters: dict[str, Floats]
    spans: Spans  # the losses that were filtered, without stale runs
    # Of each of them, oldest first; the padding means nothing. None unless the windows ask for it.
    past_volatility: Floats | None
    log_likelihood: Floats | None = None
    # The variance's recursion, as in numerics/kernels/variance.py. Simulating paths needs it.
    recursion: Floats | None = None
    # What holds over a horizon, where some of `volatility` is of one date alone. `past_volatility`
    # is then of the same kind.
    lasting_volatility: Floats | None = None
    # Given a horizon, by how much events widen each span of the window, and the one after it.
    widenings: Sequence[Callable[[int], Floats] | None] | None = None

    @property
    def newest(self) -> Self:
        """The last window alone."""
        rows = {
            name: each[-1:] for name, each in vars(self).items() if type(each) in (np.ndarray, list)
        }
        losses, starts, ends = self.spans
        parameters = {name: each[-1:] for name, each in self.parameters.items()}
        return replace(
            self, **rows, parameters=parameters, spans=Spans(losses, starts[-1:], ends[-1:])
        )

    def to_losses(self, residuals: Floats) -> Floats:
        """Scale a row of residuals, or one row for each window, to the next period's losses."""
        return self.location[:, None] + self.volatility[:, None] * residuals

    def to_residuals(self, losses: Floats) -> Floats:
        return (losses - self.location) / self.volatility


@dataclass(frozen=True)
class VolatilityFilter(ABC):
    """A way to forecast volatility. Equal filters share one fit, so subclasses are frozen too."""

    parameter_names: ClassVar[tuple[str, ...]]  # those of `Filtered.parameters` that models show
    free_parameters: ClassVar[int] = 0
    reads_bars: ClassVar[bool] = False
    reads_signals: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, windows: Windows) -> Filtered: ...


@dataclass(frozen=True)
class EwmaFilter(VolatilityFilter):
    """RiskMetrics, with no mean: variance = decay * variance + (1 - decay) * loss^2."""

    parameter_names = ("volatility", "decay")

    decay: float

    def __call__(self, windows: Windows) -> Filtered:
        spans = windows.shared(without_stale_runs)
        return _run_recursion(windows, spans, ewma_filters(*spans, self.decay))


@dataclass(frozen=True)
class GarchFilter(VolatilityFilter):
    """GARCH(1,1) about the window's mean: variance = omega + alpha * shock^2 + beta * variance."""

    parameter_names = ("location", "volatility", "omega", "alpha", "beta")
    free_parameters = 4

    def __call__(self, windows: Windows) -> Filtered:
        return _fit_garch(windows, dimension=3)


@dataclass(frozen=True)
class GjrFilter(VolatilityFilter):
    """GJR-GARCH(1,1): as GARCH, but a shock that is a loss weighs alpha + gamma."""

    parameter_names = ("location", "volatility", "omega", "alpha", "gamma", "beta")
    free_parameters = 5

    def __call__(self, windows: Windows) -> Filtered:
        return _fit_garch(windows, dimension=4)


def _fit_garch(windows: Windows, dimension: int) -> Filtered:
    """Each search starts from the previous window's fit, except the first of a calendar month.

    A resumed history therefore goes back to the start of its month, and equals a full one.
    """
    chain = windows.shared(chain_from_month_start)
    spans, (_, active_before) = windows.shared(without_stale_runs), windows.shared(active_periods)
    chained = Spans(spans.losses, active_before[chain.starts], active_before[chain.ends])
    turns = np.busday_count(np.datetime64(0, "D"), windows.dates[chain.ends - 1])
    fits = garch.fit_windows(*chained, chain.restarts, turns, new_search(dimension))[chain.wanted]

    filtered = _run_recursion(windows, spans, fits)
    persistence = 0.5 * (fits[:, ON_GAIN] + fits[:, ON_LOSS]) + fits[:, BETA]
    filtered.outcome[(filtered.outcome == outcomes.OK) & (persistence > 1.0 - 1e-9)] = (
        outcomes.ON_BOUNDARY
    )
    return replace(filtered, log_likelihood=fits[:, garch.LOG_LIKELIHOOD])


def without_stale_runs(windows: Windows) -> Spans:
    is_active, active_before = windows.shared(active_periods)
    return Spans(
        windows.losses[is_active], active_before[windows.starts], active_before[windows.ends]
    )


def active_periods(windows: Windows) -> tuple[Flags, Integers]:
    """Which losses are not stale, and how many of those come before each place."""
    indexes = np.arange(windows.losses.size)
    moves = np.where(windows.losses != 0.0, indexes, -1)
    # A run of zeros does not carry on from one series into the next.
    moves[windows.origins] = np.maximum(moves[windows.origins], windows.origins - 1)
    is_active = indexes - np.maximum.accumulate(moves) <= LONGEST_CALM
    return is_active, np.append(0, np.cumsum(is_active))


def moves_too_seldom(windows: Windows) -> Flags:
    """Which windows are nearly all zeros even without their stale runs."""
    losses, starts, ends = windows.shared(without_stale_runs)
    moves_before = np.append(0, np.cumsum(losses != 0.0))
    return moves_before[ends] - moves_before[starts] < _LEAST_MOVING_SHARE * (ends - starts)


def new_rows(windows: Windows, longest: int) -> tuple[Floats, Floats]:
    """Room for a filter's residuals, and for its volatilities up to the one after each window."""
    kept = windows.ends.size if windows.keeps_past_volatility else 1
    return np.empty((windows.ends.size, longest)), np.empty((kept, longest + 1))


def _run_recursion(windows: Windows, spans: Spans, recursion: Floats) -> Filtered:
    counts = spans.ends - spans.starts
    residuals, past_volatility = new_rows(windows, np.max(counts, initial=1))
    volatility = run_filters(*spans, recursion, residuals, past_volatility)
    sort_residuals(residuals, spans.starts, spans.ends)
    is_fitted = (counts >= MIN_ACTIVE_RETURNS) & (volatility > 0.0) & np.isfinite(volatility)
    outcome = np.where(is_fitted, outcomes.OK, outcomes.TIED).astype(np.uint8)
    parameters = {
        "location": recursion[:, LOCATION],
        "volatility": volatility,
        "omega": recursion[:, OMEGA],
        "alpha": recursion[:, ON_GAIN],
        "gamma": recursion[:, ON_LOSS] - recursion[:, ON_GAIN],
        "beta": recursion[:, BETA],
        "decay": recursion[:, BETA],
    }
    return Filtered(
        outcome=outcome,
        location=recursion[:, LOCATION],
        volatility=volatility,
        ascending=residuals,
        counts=np.where(is_fitted, counts, 0),
        parameters=parameters,
        spans=spans,
        past_volatility=past_volatility if windows.keeps_past_volatility else None,
        recursion=recursion,
    )
