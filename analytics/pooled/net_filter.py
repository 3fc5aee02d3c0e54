"""The net as a volatility filter: each period's volatility is the 99% VaR that it forecast."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import outcomes
from ..forecasting.separate_windows import LEAD_IN
from ..forecasting.windows import Windows
from ..numerics.kernels.pooled_features import START_UP
from ..numerics.kernels.pooled_net import excess_at, lay_windows
from ..numerics.residual_sort import sort_residuals
from ..volatility.filters import (
    Filtered,
    VolatilityFilter,
    active_periods,
    new_rows,
    without_stale_runs,
)
from .event_days import EventDays
from .features import DRIVERS, EDGES, features, stretches
from .network import WEIGHTS_FILE, read_network

FACTORS = tuple(f"{driver}_factor" for driver in DRIVERS)[1:]
_UNIT = excess_at(0.99)


@dataclass(frozen=True)
class NetFilter(VolatilityFilter):
    """The residuals' unit is the net's 99% VaR. Each factor is a driver's part in that."""

    parameter_names = (*FACTORS, "bar_share")
    reads_bars = True
    reads_signals = True

    weights: Path = WEIGHTS_FILE

    def __call__(self, windows: Windows) -> Filtered:
        is_active, active_before = windows.shared(active_periods)
        losses, starts, ends = spans = windows.shared(without_stale_runs)
        dates, counts, network = windows.dates[is_active], ends - starts, read_network(self.weights)
        ranges = (
            np.full(losses.size, np.nan) if windows.ranges is None else windows.ranges[is_active]
        )
        residuals, past_volatility = new_rows(windows, np.max(counts, initial=1))
        thresholds, scales = np.full((2, len(DRIVERS), counts.size), np.nan)
        steady, events = np.full(counts.size, np.nan), list[EventDays | None]([None] * counts.size)

        reach = windows.length + LEAD_IN
        for begin, days in stretches(dates, active_before[windows.origins], starts, ends, reach):
            known, signals = slice(begin, ends[days][-1]), windows.signals_of(days.start)
            given = dates[known] if windows.is_dated else None
            found = features(losses[known], ranges[known], given, signals)
            first, next_rows = starts[days][0] - begin, ends[days] - begin
            own = network.tails(found.table[next_rows], EDGES[1:])
            thresholds[:, days], scales[:, days] = found.base[next_rows] * own
            threshold, scale = found.base[first:] * network.tails(found.table[first:])[:, 0]
            units, places = threshold + _UNIT * scale, (starts[days] - begin - first, counts[days])
            lay_windows(losses[known][first:] / units[:-1], *places, residuals[days])
            if windows.keeps_past_volatility:
                # Neither a weekday nor one event lasts over a horizon.
                threshold, scale = found.base[first:] * network.tails(found.ordinary[first:])[:, 0]
                units = threshold + _UNIT * scale
                lay_windows(units, *places, past_volatility[days])
                steady[days] = units[next_rows - first]
                if found.is_daily and signals.event_dates.size:
                    events[days] = (
                        EventDays(
                            found.event_strengths[:, row - count : row + 1],
                            found.event_sizes[:, row],
                            dates[known][:row][-7:],
                            signals,
                        )
                        for row, count in zip(next_rows, counts[days], strict=True)
                    )

        sort_residuals(residuals, starts, ends)
        units = thresholds + _UNIT * scales
        is_fitted = (counts >= START_UP) & (units[-1] > 1e-290) & np.isfinite(units[-1])
        bars_before = np.append(0, np.cumsum(ranges > 0.0))
        parameters = dict(zip(FACTORS, units[1:] / units[:-1], strict=True)) | {
            "volatility": units[0],
            "bar_share": (bars_before[ends] - bars_before[starts]) / counts,
            "net_threshold": thresholds[-1] / units[-1],
            "net_scale": scales[-1] / units[-1],
        }
        return Filtered(
            outcome=np.where(is_fitted, outcomes.OK, outcomes.TIED).astype(np.uint8),
            location=np.zeros(counts.size),
            volatility=units[-1],
            ascending=residuals,
            counts=np.where(is_fitted, counts, 0),
            parameters=parameters,
            spans=spans,
            past_volatility=past_volatility if windows.keeps_past_volatility else None,
            lasting_volatility=steady,
            widenings=[each and each.widening for each in events] if any(events) else None,
        )
