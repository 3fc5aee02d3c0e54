"""Seeded prices with clustered volatility and fat tails, for the benchmarks of a whole build."""

import numpy as np
import pandas as pd

DAYS = 25 * 252


def simulated_market(series: int, days: int = DAYS) -> pd.DataFrame:
    """Dates by symbols: GJR-GARCH with Student t shocks, each series with its own parameters."""
    generator = np.random.default_rng(2024)
    df = generator.uniform(4, 9, series)
    alpha, gamma = generator.uniform(0.01, 0.05, series), generator.uniform(0.03, 0.12, series)
    persistence = generator.uniform(0.96, 0.995, series)
    beta = persistence - alpha - gamma / 2
    variance = generator.uniform(0.01, 0.025, series) ** 2
    omega = variance * (1 - persistence)
    returns = generator.standard_t(df, (days, series)) * np.sqrt((df - 2) / df)
    for shock in returns:
        shock *= np.sqrt(variance)
        variance = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance
    return pd.DataFrame(
        100 * np.exp(np.cumsum(returns + 3e-4, axis=0)),
        index=pd.bdate_range("2000-01-03", periods=days, name="date"),
        columns=[f"S{number:04}" for number in range(series)],
    )
