"""The volatility filter that reads each period's high and low."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import outcomes
from ..forecasting.windows import Windows
from ..numerics.kernels import range_filter
from ..numerics.newton import new_search
from ..numerics.residual_sort import sort_residuals
from .filters import Filtered, VolatilityFilter, active_periods, new_rows, without_stale_runs
from .warm_starts import with_anchors


@dataclass(frozen=True)
class RangeFilter(VolatilityFilter):
    """A weighted sum of moving averages of the true range, the losses and the gains, with no mean.

    With a power of 1 the volatility is the expected absolute loss; with 2, the root mean square.
    """

    parameter_names = ("volatility", *(f"{name}_weight" for name in range_filter.FEATURES))
    reads_bars = True

    power: Literal[1, 2]

    def __call__(self, windows: Windows) -> Filtered:
        is_active, active_before = windows.shared(active_periods)
        spans = windows.shared(without_stale_runs)
        ranges = (
            np.full(spans.losses.size, np.nan)
            if windows.ranges is None
            else windows.ranges[is_active]
        )
        chain, counts = with_anchors(windows, active_before), spans.ends - spans.starts
        rows = chain.wanted.searchsorted(np.arange(chain.ends.size))
        starts, ends, origins = active_before[[chain.starts, chain.ends, windows.origins[rows]]]
        residuals, past_volatility = new_rows(windows, np.max(ends - starts, initial=1))
        searches = starts, ends, origins, chain.restarts, rows
        weights, volatility = range_filter.fit_windows(
            spans.losses, *searches, ranges, self.power, new_search(6), residuals, past_volatility
        )
        sort_residuals(residuals, spans.starts, spans.ends)
        is_fitted = (volatility > 0.0) & np.isfinite(volatility)
        failure = np.where(counts < range_filter.START_UP, outcomes.TIED, outcomes.NOT_CONVERGED)
        bars_before = np.append(0, np.cumsum(ranges > 0.0))
        parameters = dict(zip(self.parameter_names, (volatility, *weights.T), strict=True))
        parameters["bar_share"] = (bars_before[spans.ends] - bars_before[spans.starts]) / counts
        return Filtered(
            outcome=np.where(is_fitted, outcomes.OK, failure).astype(np.uint8),
            location=np.zeros(counts.size),
            volatility=volatility,
            ascending=residuals,
            counts=np.where(is_fitted, counts, 0),
            parameters=parameters,
            spans=spans,
            past_volatility=past_volatility if windows.keeps_past_volatility else None,
        )
