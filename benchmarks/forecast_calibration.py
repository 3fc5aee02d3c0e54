"""How well the forecasts held on real prices: python benchmarks/forecast_calibration.py

Every forecast has a full 1,000-day window. The peer is arch's GJR-GARCH with skewed t residuals
and a constant mean, refitted every 50 days; in between, its variance follows each day's return.
One fit of the peer gives both the long and the short side of a series. Each side is a *track*.
Given a Parquet file, it tests those markets instead; `example_losses.market_series` has the layout.
With --pooled, it sets `pooled_gpd` beside `range_gpd` on the reference data.
"""

import argparse
import hashlib
import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from arch import arch_model
from example_losses import SHORT, Series, demo_series, market_series, other_series
from numpy.typing import NDArray
from pooled_calibration import report_pooled, without_markets
from threadpoolctl import threadpool_limits

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.backtests import coverage, timing
from tailhouse.analytics.backtests.ranking import DailyScores
from tailhouse.analytics.backtests.tracks import Counts, ForecastSeries, Tracks
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.base import Model
from tailhouse.analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS

WINDOW, PEER_REFIT_DAYS, LEVEL = 1000, 50, 0.05
CONFIDENCES = np.array([0.975, 0.99, 0.999])
EVERY_MODEL = {name: MODELS[name] for name in (*DEFAULT_HISTORY_MODELS, "ewma_gpd")}
HEADLINE, RIVAL, PEER = "pooled_gpd", "range_gpd", "arch GJR skew-t"
AT_99 = 1  # the place of 99% in CONFIDENCES

Figures = tuple[Floats, Floats]  # VaR and ES, by day and confidence


def our_forecasts(series: Series, models: Mapping[str, type[Model]]) -> dict[str, Figures]:
    windows = Windows(
        series.losses, series.dates, CONFIDENCES, WINDOW, WINDOW, ranges=series.ranges
    )
    histories = forecast_histories(list(models.values()), windows)
    return {
        name: (history.value_at_risk[:-1], history.expected_shortfall[:-1])
        for name, history in zip(models, histories, strict=True)
    }


def peer_forecasts(returns: Floats) -> Floats:
    """By side (long, short), figure (VaR, ES), day and confidence."""
    percent, rows = 100.0 * returns, []
    # The mean beyond a quantile, by Gauss-Laguerre in the log of the tail probability.
    depths, weights = np.polynomial.laguerre.laggauss(8)
    chances = np.outer(1.0 - CONFIDENCES, np.exp(-np.append(0.0, depths)))
    for end in range(WINDOW, percent.size, PEER_REFIT_DAYS):
        model = arch_model(percent[end - WINDOW : end], o=1, dist="skewt", rescale=False)
        fit = model.fit(disp="off", show_warning=False)
        mean, omega, alpha, gamma, beta, df, skew = fit.params
        # The short side's returns are the mirror image: the opposite skew and mean.
        quantiles = -np.reshape(
            [model.distribution.ppf(chances.ravel(), [df, side]) for side in (skew, -skew)],
            (2, *chances.shape),
        )
        standard = np.stack([quantiles[..., 0], quantiles[..., 1:] @ weights], axis=1)
        means = np.reshape([mean, -mean], (2, 1, 1))
        variance = np.asarray(fit.conditional_volatility)[-1] ** 2
        for shock in percent[end - 1 : min(end + PEER_REFIT_DAYS, percent.size) - 1] - mean:
            variance = omega + (alpha + gamma * (shock < 0.0)) * shock**2 + beta * variance
            rows.append((np.sqrt(variance) * standard - means) / 100.0)
    return np.stack(rows, axis=2)


def cached_peer_forecasts(series: Series, cache: Path) -> Figures:
    is_short = series.name.startswith(SHORT)
    returns = series.losses if is_short else -series.losses
    path = cache / f"both-sides-{hashlib.sha256(returns.tobytes()).hexdigest()[:16]}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, peer_forecasts(returns))
    value_at_risk, shortfall = np.load(path)[int(is_short)]
    return value_at_risk, shortfall


def judged(losses: Floats, figures: Figures, level: int) -> tuple[float, ...]:
    """Breaches, days, and the passes of Kupiec's, conditional coverage and dynamic quantile."""
    has_var = ~np.isnan(figures[0][:, level])
    value_at_risk, shortfall = (figure[has_var, level] for figure in figures)
    track = ForecastSeries(
        CONFIDENCES[level], losses[has_var], value_at_risk, shortfall, np.empty(0)
    )
    counts = Counts.of(tracks := Tracks.of([track]))
    tests = (
        coverage.kupiec(counts),
        coverage.conditional_coverage(counts),
        timing.dynamic_quantile(counts, tracks),
    )
    return counts.breaches[0], counts.n[0], *(test.p_value[0] >= LEVEL for test in tests)


def compared(losses: Floats, pair: list[Figures], level: int) -> tuple[float, ...]:
    """On the days that both cover: the first's gain in quantile loss, and their FZ0 losses."""
    value_at_risk, shortfall = np.array(pair)[..., level].swapaxes(0, 1)
    scores = DailyScores.of(CONFIDENCES[level], losses, value_at_risk, shortfall)
    days = scores.is_covered.all(axis=0)
    first, second = scores.quantile_loss[:, days].mean(axis=1)
    return 100.0 * (1.0 - first / second), *scores.fz0_loss[:, days].mean(axis=1)


def report(
    title: str,
    market: list[Series],
    models: Mapping[str, type[Model]],
    cache: Path,
    asset_classes: Mapping[str, str] | None = None,
) -> None:
    results, scores, levels = defaultdict(list), defaultdict(list), range(CONFIDENCES.size)
    for series in market:
        losses = series.losses[WINDOW:]
        forecasts = our_forecasts(series, models) | {PEER: cached_peer_forecasts(series, cache)}
        for name, figures in forecasts.items():
            results[name].append([judged(losses, figures, level) for level in levels])
        for pair in (HEADLINE, RIVAL), (HEADLINE, PEER), (RIVAL, PEER):
            own = [forecasts[name] for name in pair]
            scores[pair].append([compared(losses, own, level) for level in levels])

    symbols = [series.name.removeprefix(SHORT) for series in market]
    print(f"\n{title}: {len(set(symbols))} series, {len(market)} tracks.")
    print("Each cell is at 97.5%, 99% and 99.9%.\n")
    tests = "Pass Kupiec | Pass conditional coverage | Pass dynamic quantile"
    print(f"| Model | Breach rate, % | {tests} |")
    print("|---|---|---|---|---|")
    for name, rows in results.items():
        breaches, days, *passes = np.sum(rows, axis=0).T
        cells = listed(100 * breaches / days, 2), *(listed(each, 0) for each in passes)
        print(f"| {name} | {' | '.join(cells)} |")
    print(
        "\n| Model | Against | Quantile loss lower by, % | FZ0 loss | The other's | FZ0 lower on |"
    )
    print("|---|---|---|---|---|---|")
    for pair, rows in scores.items():
        gains, own, other = np.moveaxis(np.array(rows), 2, 0)
        cells = (
            listed(gains.mean(axis=0), 2),
            *(listed(each.mean(axis=0), 4) for each in (own, other)),
            listed(np.sum(own < other, axis=0), 0),
        )
        print(f"| {' | '.join((*pair, *cells))} |")
    print_by_class(
        np.array([asset_classes[symbol] if asset_classes else "" for symbol in symbols]),
        np.array([results[HEADLINE], results[PEER]])[:, :, AT_99],
        np.array(scores[HEADLINE, PEER])[:, AT_99, 0],
    )


def print_by_class(classes: NDArray[np.str_], results: Floats, gains: Floats) -> None:
    """`results` is by model, track and figure of `judged`. `gains` is by track."""
    print(f"\nAt 99%. A pair is {HEADLINE}, then {PEER}.\n")
    tests = "Pass Kupiec | Pass conditional coverage | Pass dynamic quantile"
    print(f"| Class | Tracks | Breach rate, % | {tests} | Quantile loss lower by, % | Lower on |")
    print("|---|---|---|---|---|---|---|---|")
    groups = {name: classes == name for name in np.unique(classes) if name}
    for name, tracks in (groups | {"All": np.full(classes.size, True)}).items():
        breaches, days, *passes = results[:, tracks].sum(axis=1).T
        cells = (
            str(tracks.sum()),
            listed(100 * breaches / days, 2),
            *(listed(each, 0) for each in passes),
            f"{gains[tracks].mean():.1f}",
            str(np.sum(gains[tracks] > 0.0)),
        )
        print(f"| {' | '.join((name, *cells))} |", flush=True)


def listed(values: Floats, decimals: int) -> str:
    return ", ".join(f"{value:.{decimals}f}" for value in values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", type=Path, nargs="?", help="a Parquet file of daily bars")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peer's forecasts")
    parser.add_argument("--pooled", type=Path, help="the folder of the reference data")
    given = parser.parse_args()
    warnings.simplefilter("ignore")  # the peer's own
    with threadpool_limits(1), TemporaryDirectory() as temporary:
        cache = given.cache or Path(temporary)
        if given.pooled:
            report_pooled(given.pooled, without_markets(given.pooled, Path(temporary)))
        elif given.markets:
            models = {name: MODELS[name] for name in (RIVAL, HEADLINE)}
            if (
                given.markets.name == "markets.parquet"
                and given.markets.with_stem("training").exists()
            ):
                models[HEADLINE] = without_markets(given.markets.parent, Path(temporary))
            classes = pd.read_parquet(given.markets).groupby("symbol")["asset_class"].first()
            market = market_series(given.markets)
            report(given.markets.name, market, models, cache, dict(classes))
        else:
            report("The demo", demo_series(), EVERY_MODEL, cache)
            report("Other markets", other_series(), EVERY_MODEL, cache)


if __name__ == "__main__":
    main()
