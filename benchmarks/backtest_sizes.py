"""How often each backtest rejects right and wrong forecasts: python benchmarks/backtest_sizes.py

Losses are GARCH(1,1) with Student t(5) shocks. The right forecast knows the volatility and the
law. Each wrong one has one fault.
"""

import numpy as np
from scipy import stats

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.backtests.suite import run_backtests
from tailhouse.analytics.backtests.tracks import Counts, ForecastSeries, Tracks
from tailhouse.analytics.models.base import Model
from tailhouse.analytics.models.normal import Normal
from tailhouse.analytics.models.student_t import StudentT

DF, ALPHA, BETA, LEVEL = 5.0, 0.1, 0.88, 0.05
SHOCKS = StudentT(location=0.0, scale=np.sqrt((DF - 2.0) / DF), df=DF)
FAULTS = ("right", "15% too low", "thin tail", "blind to volatility")


def simulate(histories: int, days: int, seed: int) -> tuple[Floats, Floats]:
    """Losses and their volatilities, by history and day."""
    shocks = SHOCKS.sample((histories, days), np.random.default_rng(seed))
    variances = np.ones((histories, days))
    for day in range(1, days):
        renewal = ALPHA * shocks[:, day - 1] ** 2 + BETA
        variances[:, day] = 1.0 - ALPHA - BETA + renewal * variances[:, day - 1]
    return shocks * np.sqrt(variances), np.sqrt(variances)


def forecast(
    fault: str, losses: Floats, volatility: Floats, confidence: float
) -> list[ForecastSeries]:
    law: Model = SHOCKS
    if fault == "15% too low":
        volatility = 0.85 * volatility
    elif fault == "thin tail":  # the right VaR, with a normal's tail beyond it
        law = Normal(location=0.0, scale=SHOCKS.quantile(confidence) / stats.norm.ppf(confidence))
    elif fault == "blind to volatility":  # right on average
        level = np.quantile(losses, confidence) / SHOCKS.quantile(confidence)
        volatility = np.full_like(volatility, level)
    figures = volatility * law.quantile(confidence), volatility * law.tail_mean(confidence)
    pit = np.clip(law.cdf(losses / volatility), 1e-12, 1.0 - 1e-12)
    return [ForecastSeries(confidence, *daily) for daily in zip(losses, *figures, pit, strict=True)]


def rejection_rates(tracks: list[ForecastSeries]) -> dict[str, float]:
    """A history on which a test gives no figure counts as not rejected."""
    together = Tracks.of(tracks)
    found = run_backtests(Counts.of(together), together)
    return {name: float(np.mean(each.p_value < LEVEL)) for name, each in found.items()}


def main() -> None:
    cases = [("right", 250, 0.99), ("right", 1000, 0.99), ("right", 5000, 0.999)]
    cases += [(fault, 5000, 0.975) for fault in FAULTS]
    columns = [
        rejection_rates(forecast(fault, *simulate(2000, days, seed=1), confidence))
        for fault, days, confidence in cases
    ]
    headers = [f"{fault}, {days:,} days, {100 * level:g}%" for fault, days, level in cases]
    print(f"| Test | {' | '.join(headers)} |\n{'|---' * (len(cases) + 1)}|")
    for test in columns[0]:
        print(f"| `{test}` | {' | '.join(f'{100 * rates[test]:.1f}' for rates in columns)} |")


if __name__ == "__main__":
    main()
