"""Each window's volatility fit and standardized residuals, which several models share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats, Integers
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

EWMA_DECAY = 0.94
# A price unchanged for longer than this is taken to be stale, not calm. The rest of the run is
# left out, or the variance would collapse and the next move would look like a once-ever crash.
LONGEST_CALM = 5
MIN_ACTIVE_RETURNS = 20


@dataclass(frozen=True)
class Filtered:
    """One row a window."""

    outcome: Integers
    filters: Floats  # see numerics/kernels/variance.py
    volatility: Floats  # of the period after the window
    ascending: Floats  # the residuals, padded with infinity
    counts: Integers  # of residuals
    log_likelihood: Floats | None = None

    @property
    def location(self) -> Floats:
        return self.filters[:, LOCATION]

    @property
    def parameters(self) -> dict[str, Floats]:
        """In the usual form, where a shock weighs alpha, and gamma more if it is a loss."""
        return {
            "location": self.location,
            "volatility": self.volatility,
            "omega": self.filters[:, OMEGA],
            "alpha": self.filters[:, ON_GAIN],
            "gamma": self.filters[:, ON_LOSS] - self.filters[:, ON_GAIN],
            "beta": self.filters[:, BETA],
            "decay": self.filters[:, BETA],
        }

    def to_losses(self, residuals: Floats) -> Floats:
        """Scale a row of residuals, or one row for each window, to the next period's losses."""
        return self.location[:, None] + self.volatility[:, None] * residuals

    def to_residuals(self, losses: Floats) -> Floats:
        return (losses - self.location) / self.volatility


class _Spans(NamedTuple):
    losses: Floats
    starts: Integers
    ends: Integers


def ewma_filter(windows: Windows) -> Filtered:
    spans = _without_stale_runs(windows, windows.ends)
    return _filtered(spans, ewma_filters(*spans, EWMA_DECAY))


def garch_filter(windows: Windows) -> Filtered:
    return _fit_garch(windows, dimension=3)


def gjr_filter(windows: Windows) -> Filtered:
    return _fit_garch(windows, dimension=4)


def _fit_garch(windows: Windows, dimension: int) -> Filtered:
    """Each fit follows on from the last, and the first of each calendar month starts afresh.

    So going back to the start of the month resumes a history exactly.
    """
    ends = np.arange(windows.min_length, windows.losses.size + 1)
    restarts = starts_a_month(windows.dates, ends)
    wanted = ends.size - windows.ends.size
    first = np.max(np.flatnonzero(restarts[: wanted + 1]), initial=0)
    spans = _without_stale_runs(windows, ends[first:])
    fits = garch.fit_windows(*spans, restarts[first:], new_search(dimension))[wanted - first :]

    filtered = _filtered(_without_stale_runs(windows, windows.ends), fits)
    persistence = 0.5 * (fits[:, ON_GAIN] + fits[:, ON_LOSS]) + fits[:, BETA]
    filtered.outcome[(filtered.outcome == outcomes.OK) & (persistence > 1.0 - 1e-9)] = (
        outcomes.ON_BOUNDARY
    )
    return replace(filtered, log_likelihood=fits[:, garch.LOG_LIKELIHOOD])


def starts_a_month(dates: Dates, ends: Integers) -> Integers:
    """Whether each window's last day is the first of its month. The next date is not looked at."""
    months = dates.astype("datetime64[M]")
    return months[ends - 1] != months[ends - 2]


def _without_stale_runs(windows: Windows, ends: Integers) -> _Spans:
    places = np.arange(windows.losses.size)
    last_move = np.maximum.accumulate(np.where(windows.losses != 0.0, places, -1))
    is_active = places - last_move <= LONGEST_CALM
    active_before = np.append(0, np.cumsum(is_active))
    starts = np.maximum(ends - windows.length, 0)
    return _Spans(windows.losses[is_active], active_before[starts], active_before[ends])


def _filtered(spans: _Spans, filters: Floats) -> Filtered:
    counts = spans.ends - spans.starts
    residuals = np.empty((counts.size, np.max(counts, initial=1)))
    volatility = run_filters(*spans, filters, residuals)
    residuals.sort(axis=1)  # numpy's vectorized sort beats keeping the order from day to day
    is_fitted = (counts >= MIN_ACTIVE_RETURNS) & (volatility > 0.0) & np.isfinite(volatility)
    outcome = np.where(is_fitted, outcomes.OK, outcomes.TIED).astype(np.uint8)
    return Filtered(outcome, filters, volatility, residuals, np.where(is_fitted, counts, 0))
