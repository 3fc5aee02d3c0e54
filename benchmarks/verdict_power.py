"""How often true and false forecasts are trusted: python benchmarks/verdict_power.py [HISTORIES]

The losses are GARCH(1,1) with t(5) shocks, and every forecast is a 99% VaR without ES.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats

from tailhouse.analytics import verdict
from tailhouse.analytics.arrays import Floats

ALPHA, BETA, DF, WARM_UP, HORIZON = 0.09, 0.9, 5, 500, 10
SHOCKS = stats.t(DF, scale=np.sqrt(1.0 - 2.0 / DF))


def simulated(days: int, histories: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Losses and their true VaR, with a row for each history."""
    shocks, variances = SHOCKS.rvs((WARM_UP + days, histories), generator), [np.ones(histories)]
    for shock in shocks[:-1]:
        variances.append(1.0 - ALPHA - BETA + (ALPHA * shock**2 + BETA) * variances[-1])
    volatility = np.sqrt(variances)[WARM_UP:].T
    return volatility * shocks[WARM_UP:].T, volatility * SHOCKS.ppf(0.99)


def constant(losses: Floats, true: Floats) -> Floats:
    """With hindsight, so that its count of breaches is right."""
    return np.full(losses.size, np.quantile(losses, 0.99))


def contrary(losses: Floats, true: Floats) -> Floats:
    shape = true**-0.5
    return shape * np.quantile(losses / shape, 0.99)


def dwarfed(losses: Floats, true: Floats) -> Floats:
    return np.where(losses == losses.max(), losses / 50.0, true)


CASES: dict[str, tuple[int, Callable[[Floats, Floats], Floats]]] = {
    "True, 250 days": (250, lambda losses, true: true),
    "True, 1,000 days": (1000, lambda losses, true: true),
    "True, 5,000 days": (5000, lambda losses, true: true),
    "Constant, 1,000 days": (1000, constant),
    "Falls when volatility rises, 1,000 days": (1000, contrary),
    "Ten times too high, 250 days": (250, lambda losses, true: 10.0 * true),
    "One loss of 50 times VaR, 1,000 days": (1000, dwarfed),
}


def trusted_share(case: str, histories: int) -> float:
    days, forecast = CASES[case]
    pairs = zip(*simulated(days, histories, np.random.default_rng(days)), strict=True)
    return float(np.mean([verdict(x, forecast(x, true)).verdict == "trusted" for x, true in pairs]))


def trusted_share_over_horizon(histories: int, days: int = 1000) -> float:
    """A true 10-day VaR of independent days, on sums that overlap."""
    generator = np.random.default_rng(HORIZON)
    true = np.quantile(SHOCKS.rvs((1_000_000, HORIZON), generator).sum(axis=1), 0.99)
    daily = SHOCKS.rvs((histories, days + HORIZON - 1), generator)
    sums = np.lib.stride_tricks.sliding_window_view(daily, HORIZON, axis=1).sum(axis=2)
    return float(np.mean([verdict(x, true, horizon=HORIZON).verdict == "trusted" for x in sums]))


def main() -> None:
    histories = int(sys.argv[1]) if sys.argv[1:] else 1000
    warnings.simplefilter("ignore")
    print("| Forecast | Trusted |\n|---|---|")
    for case in CASES:
        print(f"| {case} | {trusted_share(case, histories):.1%} |", flush=True)
    print(
        f"| True over 10 days, 1,000 that overlap | {trusted_share_over_horizon(histories):.1%} |"
    )


if __name__ == "__main__":
    main()
