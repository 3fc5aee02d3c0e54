"""Trains the weights of `pooled_gpd`: python benchmarks/train_pooled.py DATA_FOLDER

The folder has training.parquet and markets.parquet, as `example_losses.market_series` reads them,
implied_volatility.parquet and earnings_dates.csv. Every draw is seeded.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from example_losses import SHORT, Series, market_series, with_signals
from scipy import optimize, special
from threadpoolctl import threadpool_limits

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.forecasting.separate_windows import LEAD_IN
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.numerics.kernels.pooled_net import FURTHEST, OUTPUTS, excess_at
from tailhouse.analytics.pooled.features import features, stretches
from tailhouse.analytics.pooled.network import WEIGHTS_FILE, Network
from tailhouse.analytics.signals import NO_SIGNALS, Signals
from tailhouse.analytics.volatility.filters import active_periods

# These follow indexes and oil prices that skfolio or arch ships, which must stay out of sample.
LEFT_OUT = {"SPY", "DIA", "QQQ", "USO"}
LEVELS = np.array([0.95, 0.975, 0.99, 0.997, 0.999])
LEVEL_WEIGHTS = np.array([3.0, 7.0, 15.0, 15.0, 10.0])
WINDOW, WARM_UP, UNITS, STEPS = 1000, 150, 16, 300
CALM_KEPT = 0.1  # most days are far below every quantile, and say little
SMOOTHING = 0.03  # of the quantile loss's corner, as a share of the quantile
PENALTIES = 0.05, 0.003, 0.04  # on the direct weights, and those into and out of the hidden units


def some_signals(signals: Signals, generator: np.random.Generator) -> Signals:
    """One set of weights serves with or without each, and with a list that has only just begun."""
    has_events, has_implied, is_new = generator.random(3) < (0.6, 0.4, 0.15)
    found = signals if has_implied else NO_SIGNALS
    dates = signals.event_dates[: None if has_events else 0]
    return found.with_events(dates[generator.integers(dates.size + 1) * is_new :])


def rows_of(series: Series, generator: np.random.Generator) -> Iterator[Floats]:
    """Each period's loss, base volatility and features, as a history would have them."""
    is_active = active_periods(Windows(series.losses, series.dates, LEVELS, WINDOW, WINDOW))[0]
    losses, dates = series.losses[is_active], series.dates[is_active]
    ranges = np.full(losses.size, np.nan) if series.ranges is None else series.ranges[is_active]
    ends = np.arange(WARM_UP, losses.size)
    starts = np.maximum(ends - WINDOW, 0)
    for first, days in stretches(dates, 0 * ends, starts, ends, WINDOW + LEAD_IN):
        for part in np.array_split(ends[days], max(ends[days].size // 60, 1)):
            known = slice(first, part[-1])
            has_bars, has_dates = generator.random(2) < (0.8, 0.95)
            found = features(
                losses[known],
                ranges[known] if has_bars else np.full(known.stop - first, np.nan),
                dates[known] if has_dates else None,
                some_signals(series.signals, generator),
            )
            yield np.column_stack(
                [losses[part], found.base[part - first], found.table[part - first]]
            )


def examples(markets: Sequence[tuple[str, Series]], generator: np.random.Generator) -> list[Floats]:
    """Losses in base volatilities, their weights, and their features."""
    peers, parts = Counter(asset_class for asset_class, _ in markets), []
    for asset_class, series in markets:
        rows = np.vstack(list(rows_of(series, generator)))
        losses, roots = rows[:, 0] / rows[:, 1], np.sqrt(rows[:, 1])
        # Neither a crisis, a long series nor a large class may outweigh the rest.
        weights = np.minimum(roots / roots.mean(), 4.0) / np.sqrt(peers[asset_class] * len(rows))
        chances = np.where(losses > 1.5, 1.0, CALM_KEPT)
        is_kept = generator.random(len(rows)) < chances
        parts.append(np.column_stack([losses, weights / chances, rows[:, 2:]])[is_kept])
    losses, weights, table = np.hsplit(np.vstack(parts), [1, 2])
    return [losses, weights / weights.sum(), table]


def train(markets: Sequence[tuple[str, Series]], seed: int = 0) -> Network:
    """Minimizes the quantile loss at five levels, on series that come with their asset class."""
    generator = np.random.default_rng(seed)
    losses, weights, table = examples(markets, generator)
    scaling = np.array([table.mean(axis=0), 1.0 / table.std(axis=0)])
    inputs = np.clip((table - scaling[0]) * scaling[1], -FURTHEST, FURTHEST)
    inputs = np.column_stack([inputs, np.ones(len(inputs))]).astype(np.float32)
    width, excesses = inputs.shape[1], excess_at(LEVELS)
    penalties = np.full((width, OUTPUTS + UNITS), PENALTIES[1])
    penalties[:, :OUTPUTS], penalties[-1] = PENALTIES[0], 0.0
    penalties = np.append(penalties, np.full(UNITS * OUTPUTS, PENALTIES[2]))

    def layers(flat: Floats) -> tuple[Floats, Floats]:
        first, second = np.split(flat, [-UNITS * OUTPUTS])
        return first.reshape(width, -1), second.reshape(UNITS, OUTPUTS)

    def loss_and_slope(flat: Floats) -> tuple[float, Floats]:
        first, second = (each.astype(np.float32) for each in layers(flat))
        sums = inputs @ first
        damping = 1.0 / (1.0 + np.abs(sums[:, OUTPUTS:]))
        hidden = sums[:, OUTPUTS:] * damping
        logs = (sums[:, :OUTPUTS] + hidden @ second).astype(float)
        above = np.exp(logs.sum(axis=1, keepdims=True)) * excesses
        quantiles = np.exp(logs[:, :1]) + above
        misses = (losses / quantiles - 1.0) / SMOOTHING
        beyond, counted = SMOOTHING * np.logaddexp(0.0, misses), weights * LEVEL_WEIGHTS
        loss = np.sum(counted * quantiles * (1.0 - LEVELS + beyond))
        pull = counted * (1.0 - LEVELS + beyond - special.expit(misses) * losses / quantiles)
        outer = np.column_stack([np.sum(pull * each, axis=1) for each in (quantiles, above)])
        outer = outer.astype(np.float32)
        inner = np.hstack([outer, outer @ second.T * damping**2])
        slope = np.append(inputs.T @ inner, hidden.T @ outer)
        return loss + 0.5 * penalties @ flat**2, slope + penalties * flat

    first = generator.normal(0.0, width**-0.5, (width, OUTPUTS + UNITS))
    first[:, :OUTPUTS], first[-1, :OUTPUTS] = 0.0, (0.7, -1.0)
    start = np.append(first, np.zeros(UNITS * OUTPUTS))
    options = {"maxiter": STEPS, "maxcor": 30}
    found = optimize.minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", options=options)
    return Network(scaling, *layers(found.x))


def training_markets(folder: Path, *files: str) -> list[tuple[str, Series]]:
    markets = []
    for path in (folder / name for name in files):
        classes = pd.read_parquet(path).groupby("symbol")["asset_class"].first()
        for series in with_signals(market_series(path), folder, implied="VIX"):
            if (symbol := series.name.removeprefix(SHORT)) not in LEFT_OUT:
                markets.append((classes[symbol].split("_")[0], series))
    return markets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    markets = training_markets(parser.parse_args().folder, "training.parquet", "markets.parquet")
    with threadpool_limits(1):
        WEIGHTS_FILE.write_text(train(markets).as_text(), encoding="utf-8")
    print(f"Trained on {len(markets) // 2} series, long and short: {WEIGHTS_FILE}")


if __name__ == "__main__":
    main()
