"""Times the portfolio and option computations: python benchmarks/applications.py

Times are CPU seconds on one thread. Each stands beside a peer from the same run.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import stats

from tailhouse.analytics.arrays import Floats
from tailhouse.analytics.diagnostics.worst_year import stress_shortfall, worst_year
from tailhouse.analytics.models.base import WholeDistribution
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options, Sample
from tailhouse.analytics.numerics.one_thread import one_thread
from tailhouse.analytics.options.contracts import Contracts
from tailhouse.analytics.options.simulation import Walk
from tailhouse.analytics.portfolios import copula
from tailhouse.analytics.portfolios.elliptical import fit_t

ASSETS, DAYS, DF = 500, 2500, 5.0
PATHS, STEPS, STRIKES = 100_000, 60, 300
CAP = 0.25


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peak_megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def portfolios(generator: np.random.Generator) -> None:
    loadings = generator.normal(0.5, 0.3, (ASSETS, 5))
    scale = 5e-5 * (loadings @ loadings.T + np.eye(ASSETS))
    normal = generator.multivariate_normal(np.zeros(ASSETS), scale, DAYS)
    returns = normal * np.sqrt(DF / generator.chisquare(DF, (DAYS, 1)))
    symbols = [f"S{number}" for number in range(ASSETS)]
    fit_t(returns[:, :2], symbols)  # imports

    seconds, fit = timed(lambda: fit_t(returns, symbols))
    law: Any = stats.multivariate_t
    peer, likelihood = timed(lambda: law(fit.location, fit.scale, fit.df).logpdf(returns).sum())
    print(f"Multivariate t, {ASSETS} assets, {DAYS} days: {seconds:.2f} s")
    print(f"  as long as {seconds / peer:.1f} evaluations of scipy's density; scipy has no fit")
    gap = likelihood - fit.log_likelihood
    print(f"  df {fit.df:.2f} (true {DF:g}); scipy's log-likelihood less ours: {gap:.1e}")

    def copula_risk() -> None:
        fitted, weights = copula.fit_copula(returns, symbols), np.full(ASSETS, 1 / ASSETS)
        margin = partial(MODELS["spliced"].fit, options=Options())
        drawn = copula.simulate(fitted, margin, returns, symbols, weights, generator, is_log=True)
        drawn.breakdown(0.99)

    print(f"t copula of the same, fitted, simulated and attributed: {timed(copula_risk)[0]:.1f} s")


def stress(losses: Floats) -> None:
    days = pd.bdate_range("1990-01-01", periods=losses.size + 1)
    dates = days.to_numpy("datetime64[D]")
    seconds, _ = timed(
        lambda: [worst_year(dates[1:], losses, dates[0], "daily") for _ in range(50)]
    )
    rolling = pd.Series(losses, days[1:]).rolling("365D")
    peer, _ = timed(lambda: rolling.apply(stress_shortfall, raw=True))
    each = seconds / 50
    print(
        f"Worst twelve months of {losses.size} days: {1e3 * each:.1f} ms, {peer / each:.0f}x pandas"
    )


def plain_prices(walk: Walk, strikes: Floats, generator: np.random.Generator) -> list[float]:
    """The peer: every step in one array, and a pass over the paths for each strike."""
    terminal = np.exp(-np.clip(walk.model.sample((PATHS, STEPS), generator), -CAP, CAP).sum(axis=1))
    terminal /= terminal.mean()
    return [np.maximum(side * (terminal - each), 0).mean() for each in strikes for side in (1, -1)]


def options(losses: Floats, generator: np.random.Generator) -> None:
    strikes = np.linspace(0.7, 1.3, STRIKES)
    is_call = np.arange(2 * STRIKES) % 2 == 0
    contracts = Contracts(np.full(2 * STRIKES, STEPS), strikes.repeat(2), is_call, 1.0, 0.0, 0.0)

    def price(walk: Walk, paths: int) -> None:
        contracts.implied_volatility(contracts.estimate(walk, paths, generator).time_value)

    print(f"{PATHS:,} paths of {STEPS} steps, calls and puts at {STRIKES} strikes:")
    walks = {
        name: Walk(
            cast(WholeDistribution, model.fit(Sample(losses), Options())), CAP, steps_a_year=365
        )
        for name, model in MODELS.items()
        if model.can_price_options
    }
    for name, walk in walks.items():
        seconds, _ = timed(partial(price, walk, PATHS))
        peer, _ = timed(partial(plain_prices, walk, strikes, generator))
        print(f"  {name:15} {seconds:.2f} s, {peer / seconds:.1f}x plain numpy")
    for paths in (PATHS, 10 * PATHS, 30 * PATHS):
        peak = peak_megabytes(partial(price, walks["normal"], paths))
        print(f"  peak memory at {paths:,} paths: {peak:.0f} MB")
    peak = peak_megabytes(partial(plain_prices, walks["normal"], strikes, generator))
    print(f"  plain numpy at {PATHS:,} paths: {peak:.0f} MB")


def main() -> None:
    generator = np.random.default_rng(1)
    losses = 0.007 * generator.standard_t(3, 8000)
    with one_thread():
        portfolios(generator)
        stress(losses)
        options(losses, generator)


if __name__ == "__main__":
    main()
