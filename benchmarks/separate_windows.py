"""What a window of its own for each day costs: python benchmarks/separate_windows.py

The peer is the ordinary history of the same series, under the default models, in CPU seconds.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from example_losses import Series, demo_series

from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.separate_windows import (
    LEAD_IN,
    SeparateWindows,
    forecast_separate_windows,
)
from tailhouse.analytics.forecasting.windows import Forecasts, Windows
from tailhouse.analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS

WINDOW, DAYS, SERIES_STEP = 1000, 2500, 5
CONFIDENCES = np.array([0.95, 0.975, 0.99, 0.999])
DEFAULTS = [MODELS[name] for name in DEFAULT_HISTORY_MODELS]


def timed(forecast: Callable[..., list[Forecasts]], windows: Any) -> tuple[float, list[Forecasts]]:
    began = time.process_time()
    forecasts = forecast(DEFAULTS, windows)
    return time.process_time() - began, forecasts


def compare(series: Series, days: int) -> str:
    first_end = series.losses.size + 1 - days
    windows = Windows(series.losses, series.dates, CONFIDENCES, WINDOW, WINDOW, first_end)
    peer_seconds, expected = timed(forecast_histories, windows)
    line = f"{series.name:6} history {peer_seconds:.2f} s"
    for lead_in in (LEAD_IN, 0):
        spans = [slice(end - WINDOW - lead_in, end) for end in windows.ends]
        losses, dates = ([own[span] for span in spans] for own in (series.losses, series.dates))
        separate = SeparateWindows(losses, dates, windows.realized, CONFIDENCES, WINDOW, WINDOW)
        seconds, found = timed(forecast_separate_windows, separate)
        gap = max(
            np.nanmax(abs(ours.value_at_risk / theirs.value_at_risk - 1.0))
            for ours, theirs in zip(found, expected, strict=True)
        )
        line += f" | lead-in {lead_in}: {seconds / peer_seconds:.1f} times, VaR within {gap:.1e}"
    return line


if __name__ == "__main__":
    chosen = demo_series()[::SERIES_STEP]
    compare(chosen[0], 2)  # loads the kernels
    for each in chosen:
        print(compare(each, DAYS))
