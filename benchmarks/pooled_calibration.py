"""`pooled_gpd` against `range_gpd`, for `forecast_calibration.py --pooled DATA_FOLDER`."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from example_losses import Series, demo_series, long_and_short, market_series, with_signals
from train_pooled import train, training_markets

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.forecasting.compounding import Compounding
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.horizon_history import forecast_horizons
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.base import Model
from tailhouse.analytics.pooled.net_filter import NetFilter
from tailhouse.analytics.volatility.models import PooledGpd, RangeGpd

CONFIDENCE, WINDOW, BOOKS = 0.99, 1000, 10
LOG_LOSSES = Compounding(is_log=True, is_short=False)


def without_markets(folder: Path, scratch: Path) -> type[Model]:
    """The shipped weights have seen markets.parquet, so that is scored with others."""
    path = scratch / "held_out.json"
    path.write_text(train(training_markets(folder, "training.parquet")).as_text(), encoding="utf-8")

    class HeldOut(PooledGpd):
        volatility_filter = NetFilter(path)

    return HeldOut


def forecasts(
    model: type[Model], series: Series, horizon: int, window: int, *, is_dated: bool
) -> tuple[Floats, float]:
    """Rows of the losses, VaR and ES, and the seconds that they took."""
    levels, known = np.array([CONFIDENCE]), {"signals": [series.signals], "is_dated": is_dated}
    windows = Windows(
        series.losses, series.dates, levels, window, window, 0, series.ranges, **known
    )
    started = time.process_time()
    if horizon == 1:
        (made,) = forecast_histories([model], windows)
    else:
        made = forecast_horizons(model, windows, [horizon], LOG_LOSSES)[horizon]
    seconds, losses = time.process_time() - started, series.losses[window:]
    losses = LOG_LOSSES.over_spans(losses, horizon)
    figures = (each[: losses.size, 0] for each in (made.value_at_risk, made.expected_shortfall))
    return np.array([losses, *figures]), seconds


def print_row(
    title: str,
    model: type[Model],
    market: list[Series],
    horizon: int = 1,
    window: int = WINDOW,
    *,
    is_dated: bool = True,
) -> None:
    gains, days, seconds = [], [], np.zeros(2)
    for series in market:
        pair = [forecasts(m, series, horizon, window, is_dated=is_dated) for m in (model, RangeGpd)]
        both = np.array([figures for figures, _ in pair])
        both, seconds = (
            both[..., np.isfinite(both).all(axis=(0, 1))],
            seconds + [s for _, s in pair],
        )
        misses = both[:, 0] - both[:, 1]
        own, rival = np.mean(misses * (CONFIDENCE - (misses < 0.0)), axis=1)
        gains.append(100.0 * (1.0 - own / rival))
        days.append(both[0])
    losses, value_at_risk, shortfall = np.hstack(days)
    is_breach = losses > value_at_risk
    cells = (
        f"{np.mean(gains):.1f}",
        f"{np.sum(np.array(gains) > 0.0)} of {len(gains)}",
        f"{100.0 * is_breach.mean():.2f}",
        f"{np.mean((losses / shortfall)[is_breach]):.2f}",
        f"{seconds[0] / seconds[1]:.2f}",
    )
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def books(demo: list[Series], count: int, *, has_shorts: bool) -> Iterator[Series]:
    """Fixed weights of the demo's stocks."""
    generator = np.random.default_rng(count)
    returns = np.expm1(-np.array([each.losses for each in demo[1:]]))
    for number in range(BOOKS):
        weights = generator.dirichlet(np.ones(count)) * np.resize([1, 1 - 2 * has_shorts], count)
        earned = weights @ returns[generator.choice(len(returns), count, replace=False)]
        yield Series(f"book {number}", -np.log1p(earned), demo[0].dates)


def weekly(series: Series) -> Series:
    weeks = pd.DataFrame({"loss": series.losses, "date": series.dates}, series.dates).resample("W")
    found = weeks.agg({"loss": "sum", "date": "last"}).dropna()
    dates = found["date"].to_numpy().astype("datetime64[D]")
    return Series(series.name, found["loss"].to_numpy().copy(), dates)


def report_pooled(folder: Path, held_out: type[Model]) -> None:
    markets, long = market_series(folder / "markets.parquet"), demo_series()
    demo, with_earnings = long_and_short(long), with_signals(long_and_short(long), folder)
    for model in (held_out, RangeGpd):  # so that compiling is not timed
        forecasts(model, with_signals(long[1:2], folder, "VIX")[0], 10, WINDOW, is_dated=True)
    print("| Scored on | Gain, % | Lower on | Breaches, % | Loss over ES | Time over its |")
    print("|---" * 6 + "|")
    print_row("30 markets with their bars", held_out, markets)
    print_row("The same without dates", held_out, markets, is_dated=False)
    weeks = [each for each in map(weekly, markets) if each.losses.size > 400]
    print_row("Their weekly returns, in windows of 250", held_out, weeks, window=250)
    print_row("Their 10-day losses", held_out, markets, horizon=10)
    print_row("The demo", PooledGpd, demo)
    print_row("With earnings dates", PooledGpd, with_earnings)
    print_row("With VIX too", PooledGpd, with_signals(demo, folder, "VIX"))
    print_row("Its 10-day losses", PooledGpd, demo, horizon=10)
    print_row("The same with earnings dates", PooledGpd, with_earnings, horizon=10)
    for title, count, has_shorts in (("four stocks", 4, False), ("eight, long and short", 8, True)):
        found = long_and_short(list(books(long, count, has_shorts=has_shorts)))
        print_row(f"Books of {title}", PooledGpd, found)
