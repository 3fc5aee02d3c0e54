"""How often the horizon backtests reject: python benchmarks/horizon_backtest_sizes.py

Losses are GARCH(1,1), or independent. A sum's true VaR and ES then depend on today's variance
alone, so they are simulated once on a grid of variances and interpolated.
"""

from typing import NamedTuple

import numpy as np

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.backtests.overlapping import run_overlap_backtests

LEVEL, HISTORIES, PATHS = 0.05, 2000, 400_000


class Market(NamedTuple):
    df: float | None  # of Student t shocks; None for normal ones
    alpha: float = 0.0
    beta: float = 0.0

    def shocks(self, shape: tuple[int, int], generator: np.random.Generator) -> Floats:
        if self.df is None:
            return generator.standard_normal(shape)
        return generator.standard_t(self.df, shape) * np.sqrt((self.df - 2.0) / self.df)

    def variances(self, shocks: Floats, first: float) -> Floats:
        """By day and path, as the shocks are."""
        variances = np.full(shocks.shape, first)
        for day in range(1, len(shocks)):
            renewal = self.alpha * shocks[day - 1] ** 2 + self.beta
            variances[day] = 1.0 - self.alpha - self.beta + renewal * variances[day - 1]
        return variances


MARKETS = {
    "normal": Market(None),
    "t(4)": Market(4.0),
    "GARCH t(5)": Market(5.0, 0.1, 0.88),
}


def true_figures(market: Market, horizon: int, confidence: float, variances: Floats) -> Floats:
    """VaR and ES over the horizon, for each of these variances of its first day."""
    shocks = market.shocks((horizon, PATHS), np.random.default_rng(12))
    grid = np.geomspace(0.2, 20.0, 7) if market.alpha else np.ones(1)
    figures = []
    for first in grid:
        sums = np.sum(shocks * np.sqrt(market.variances(shocks, first) / first), axis=0)
        value_at_risk = np.quantile(sums, confidence)
        figures.append((value_at_risk, sums[sums > value_at_risk].mean()))
    scaled = [np.interp(np.log(variances), np.log(grid), each) for each in np.transpose(figures)]
    return np.sqrt(variances) * scaled


def rejection_rates(
    market: Market, days: int, horizon: int, confidence: float, scale: float
) -> str:
    """Of each test, for forecasts that are the true ones times `scale`."""
    shocks = market.shocks((days + horizon - 1, HISTORIES), np.random.default_rng(11))
    variances = market.variances(shocks, 1.0)
    totals = np.cumsum(np.vstack([np.zeros(HISTORIES), shocks * np.sqrt(variances)]), axis=0)
    losses = totals[horizon:] - totals[:-horizon]
    figures = scale * true_figures(market, horizon, confidence, variances[:days])
    p_values = [
        [test.p_value for test in run_overlap_backtests(*track, confidence, horizon).values()]
        for track in zip(losses.T, figures[0].T, figures[1].T, strict=True)
    ]
    return ", ".join(f"{100 * rate:.1f}" for rate in np.mean(np.less(p_values, LEVEL), axis=0))


def main() -> None:
    cases = [(250, 10, 0.99, 1.0), (1000, 10, 0.975, 1.0), (1000, 10, 0.99, 1.0)]
    cases += [(5000, 10, 0.99, 1.0), (5000, 10, 0.999, 1.0), (1000, 2, 0.99, 1.0)]
    cases += [(2500, 20, 0.975, 1.0), (2500, 10, 0.975, 0.85)]
    print(f"| Forecasts | Days | Horizon | Confidence | {' | '.join(MARKETS)} |")
    print("|---" * (4 + len(MARKETS)) + "|")
    for days, horizon, confidence, scale in cases:
        rates = [rejection_rates(m, days, horizon, confidence, scale) for m in MARKETS.values()]
        kind = "right" if scale == 1.0 else f"{1.0 - scale:.0%} too low"
        cells = [kind, f"{days:,}", str(horizon), f"{100 * confidence:g}%", *rates]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
