"""Times `forecast` on 25 years against arch refitted daily: python benchmarks/python_forecast.py

Both run on one thread and are timed in CPU seconds, on the S&P 500 with 1,000-day windows.
`forecast` is timed whole, from a Series of prices to the frame. The arch loop fits a GJR-GARCH and
forecasts VaR. It is timed on runs of days spread over the 25 years, each fit starting from that of
the day before, and scaled up.
"""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from skfolio.datasets import load_sp500_index
from threadpoolctl import threadpool_limits

from tailhouse.analytics import forecast

WINDOW, MIN_WINDOW, CONFIDENCES = 1000, 250, np.array([0.975, 0.99, 0.999])
RUNS, DAYS_A_RUN = 20, 8


def our_seconds(prices: pd.Series, model: str) -> float:
    forecast(prices=prices[: MIN_WINDOW + 5], model=model)  # compiles, or loads the cache
    started = time.process_time()
    forecast(prices=prices, model=model)
    return time.process_time() - started


def arch_refit(returns: np.ndarray, distribution: Any, start: Any) -> Any:
    model = arch_model(returns, o=1, dist=distribution, rescale=False)
    fit = model.fit(disp="off", starting_values=start, show_warning=False)
    ahead, shape = fit.forecast(horizon=1), fit.params.to_numpy()[5:]
    quantiles = model.distribution.ppf(1.0 - CONFIDENCES, shape if shape.size else None)
    _ = ahead.mean.iloc[-1, 0] + np.sqrt(ahead.variance.iloc[-1, 0]) * quantiles
    return fit.params.to_numpy()


def arch_seconds(prices: pd.Series, distribution: str) -> float:
    returns, total = 100.0 * np.diff(np.log(prices.to_numpy())), 0.0
    for first in np.linspace(MIN_WINDOW, returns.size - DAYS_A_RUN, RUNS, dtype=int):
        start = arch_refit(returns[max(first - WINDOW, 0) : first], distribution, None)  # not timed
        started = time.process_time()
        for end in range(first + 1, first + 1 + DAYS_A_RUN):
            start = arch_refit(returns[max(end - WINDOW, 0) : end], distribution, start)
        total += time.process_time() - started
    return total / (RUNS * DAYS_A_RUN) * (returns.size - MIN_WINDOW + 1)


def main() -> None:
    warnings.simplefilter("ignore")
    prices = load_sp500_index()["SP500"]["1998":"2022"]
    with threadpool_limits(1):
        peers = {name: arch_seconds(prices, name) for name in ("skewt", "normal")}
        ours = {name: our_seconds(prices, name) for name in ("range_gpd", "ensemble", "gjr_gpd")}
    print(f"{prices.size:,} prices")
    for peer, seconds in peers.items():
        print(f"arch GJR {peer}: {seconds:.0f} s")
        for model, own in ours.items():
            print(f"  {model}: {own:.2f} s, {seconds / own:.0f} times faster")


if __name__ == "__main__":
    main()
