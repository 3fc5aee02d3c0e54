"""How well the forecasts held on real prices: python benchmarks/forecast_calibration.py

Every forecast has a full 1,000-day window. The peer is arch's GJR-GARCH with skewed t residuals
and a constant mean, refitted every 50 days; in between, its variance follows each day's return.
"""

import warnings
from collections import defaultdict

import numpy as np
from arch import arch_model
from example_losses import Series, demo_series, other_series
from threadpoolctl import threadpool_limits

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.backtests import coverage
from tailhouse.analytics.backtests.ranking import DailyScores
from tailhouse.analytics.backtests.tracks import Counts
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS

WINDOW, PEER_REFIT_DAYS, LEVEL = 1000, 50, 0.05
CONFIDENCES = np.array([0.975, 0.99, 0.999])
NAMES = (*DEFAULT_HISTORY_MODELS, "ewma_gpd")
PEER = "arch GJR skew-t"

Figures = tuple[Floats, Floats]  # VaR and ES, by day and confidence


def our_forecasts(series: Series) -> dict[str, Figures]:
    windows = Windows(series.losses, series.dates, CONFIDENCES, WINDOW, WINDOW)
    histories = forecast_histories([MODELS[name] for name in NAMES], windows)
    return {
        name: (history.value_at_risk[:-1], history.expected_shortfall[:-1])
        for name, history in zip(NAMES, histories, strict=True)
    }


def peer_forecasts(series: Series) -> Figures:
    returns, rows = -100.0 * series.losses, []
    # The mean beyond a quantile, by Gauss-Laguerre in the log of the tail probability.
    depths, weights = np.polynomial.laguerre.laggauss(8)
    chances = np.outer(1.0 - CONFIDENCES, np.exp(-np.append(0.0, depths)))
    for end in range(WINDOW, returns.size, PEER_REFIT_DAYS):
        model = arch_model(returns[end - WINDOW : end], o=1, dist="skewt", rescale=False)
        fit = model.fit(disp="off", show_warning=False)
        mean, omega, alpha, gamma, beta, *shape = fit.params
        quantiles = -np.reshape(model.distribution.ppf(chances.ravel(), shape), chances.shape)
        standard = np.array([quantiles[:, 0], quantiles[:, 1:] @ weights])
        variance = np.asarray(fit.conditional_volatility)[-1] ** 2
        for shock in returns[end - 1 : min(end + PEER_REFIT_DAYS, returns.size) - 1] - mean:
            variance = omega + (alpha + gamma * (shock < 0.0)) * shock**2 + beta * variance
            rows.append((np.sqrt(variance) * standard - mean) / 100.0)
    return np.array(rows)[:, 0], np.array(rows)[:, 1]


def judged(losses: Floats, figures: Figures, level: int) -> tuple[float, ...]:
    """Breaches, days, and whether Kupiec's test and conditional coverage are passed."""
    value_at_risk = figures[0][:, level]
    counts = Counts.of([(losses > value_at_risk)[~np.isnan(value_at_risk)]], CONFIDENCES[level])
    tests = coverage.kupiec(counts), coverage.conditional_coverage(counts)
    return counts.breaches[0], counts.n[0], *(test.p_value[0] >= LEVEL for test in tests)


def mean_fz0(losses: Floats, pair: list[Figures], level: int) -> Floats:
    """Of two models, on the days that both cover."""
    value_at_risk, shortfall = np.array(pair)[..., level].swapaxes(0, 1)
    scores = DailyScores.of(CONFIDENCES[level], losses, value_at_risk, shortfall)
    return scores.fz0_loss[:, scores.is_covered.all(axis=0)].mean(axis=1)


def report(title: str, market: list[Series]) -> None:
    results, scores, levels = defaultdict(list), [], range(CONFIDENCES.size)
    for series in market:
        losses = series.losses[WINDOW:]
        forecasts = our_forecasts(series) | {PEER: peer_forecasts(series)}
        for name, figures in forecasts.items():
            results[name].append([judged(losses, figures, level) for level in levels])
        pair = [forecasts["ensemble"], forecasts[PEER]]
        scores.append([mean_fz0(losses, pair, level) for level in levels])

    print(f"\n{title}: {len(market)} series. Each cell is at 97.5%, 99% and 99.9%.\n")
    print("| Model | Breach rate, % | Pass Kupiec | Pass conditional coverage |\n|---|---|---|---|")
    for name, rows in results.items():
        breaches, days, kupiec, conditional = np.sum(rows, axis=0).T
        cells = listed(100 * breaches / days, 2), listed(kupiec, 0), listed(conditional, 0)
        print(f"| {name} | {' | '.join(cells)} |")
    ours, peer = np.moveaxis(np.array(scores), 2, 0)
    print(f"\nMean FZ0 loss: ensemble {listed(ours.mean(axis=0), 4)}; ", end="")
    print(f"{PEER} {listed(peer.mean(axis=0), 4)}.")
    print(
        f"The ensemble's is the lower on {listed(np.sum(ours < peer, axis=0), 0)} series.",
        flush=True,
    )


def listed(values: Floats, decimals: int) -> str:
    return ", ".join(f"{value:.{decimals}f}" for value in values)


def main() -> None:
    warnings.simplefilter("ignore")  # the peer's own
    with threadpool_limits(1):
        report("The demo", demo_series())
        report("Other markets", other_series())


if __name__ == "__main__":
    main()
