"""The record of the ten-day history: python benchmarks/horizon_calibration.py [markets.parquet]

Without a file it reads the demo's series. Every forecast has a full window of 1,000 days.
"""

import sys
from pathlib import Path

import numpy as np
from example_losses import Series, demo_series, market_series

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.backtests.overlapping import run_overlap_backtests
from tailhouse.analytics.forecasting.compounding import Compounding
from tailhouse.analytics.forecasting.horizon_history import forecast_horizons
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import MODELS

HORIZON, WINDOW, CONFIDENCES = 10, 1000, np.array([0.975, 0.99])
LOG_LOSSES = Compounding(is_log=True, is_short=False)


def record(name: str, series: Series) -> Floats:
    """By confidence: the breach rate, whether each test passes, and the share of days warned of."""
    windows = Windows(series.losses, series.dates, CONFIDENCES, WINDOW, WINDOW, 0, series.ranges)
    made = forecast_horizons(MODELS[name], windows, [HORIZON], LOG_LOSSES)[HORIZON]
    losses = LOG_LOSSES.over_spans(series.losses[WINDOW:], HORIZON)
    warned, columns = np.mean([bool(outcome.warning) for outcome in made.outcomes]), []
    for level, confidence in enumerate(CONFIDENCES):
        figures = (each[: losses.size, level] for each in made[-2:])
        coverage, shortfall = run_overlap_backtests(losses, *figures, confidence, HORIZON).values()
        passes = [(test.p_value or 0.0) >= 0.05 for test in (coverage, shortfall)]
        columns.append([coverage.breaches / coverage.n, *passes, warned])
    return np.transpose(columns)


def main() -> None:
    tracks = market_series(Path(sys.argv[1])) if sys.argv[1:] else demo_series()
    print(f"{len(tracks)} tracks; each cell is at 97.5% and 99%.\n")
    print("| Model | Breach rate, % | Pass `coverage` | Pass `acerbi_szekely_z2` |")
    print("|---" * 4 + "|")
    warned = 0.0
    for name in ("pooled_gpd", "range_gpd", "ensemble", "historical", "gpd"):
        rates, *passes, warned = np.sum([record(name, each) for each in tracks], axis=0)
        cells = [", ".join(f"{100 * rate / len(tracks):.2f}" for rate in rates)]
        cells += [", ".join(f"{count:.0f}" for count in counts) for counts in passes]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    print(f"\nDays with a warning of autocorrelation: {np.mean(warned) / len(tracks):.2%}")


if __name__ == "__main__":
    main()
