"""The default history models as a scipy and arch loop, warm-started from the day before."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats
from threadpoolctl import threadpool_limits

WINDOW = 1000
_SAMPLE_SERIES = 8
_SAMPLE_DAYS = 40


def seconds_per_window(prices: pd.DataFrame, cores: int) -> float:
    """Wall time for one day of one series, with every core at work."""
    losses = -100 * np.diff(np.log(prices.to_numpy()[:, :_SAMPLE_SERIES]), axis=0)
    with ProcessPoolExecutor(cores) as pool:
        seconds = list(pool.map(_loop, losses.T))
    return float(np.mean(seconds)) / cores


def _loop(losses: np.ndarray) -> float:
    warnings.simplefilter("ignore")
    fits: dict[str, Any] = {}
    with threadpool_limits(1):
        _refit(losses[:WINDOW], fits)  # the cold start is not counted
        started = time.perf_counter()
        for day in range(1, _SAMPLE_DAYS + 1):
            _refit(losses[day : day + WINDOW], fits)
    return (time.perf_counter() - started) / _SAMPLE_DAYS


def _refit(window: np.ndarray, fits: dict[str, Any]) -> None:
    """The fits alone: no VaR, ES, backtest or storage, which flatters the peer."""
    ascending = np.sort(window)
    np.mean(np.log(ascending[-50:] / ascending[-50]))
    stats.norm.fit(window)
    _warm(fits, "t", stats.t, window)
    _warm(fits, "gev", stats.genextreme, window[WINDOW % 21 :].reshape(-1, 21).max(axis=1))
    tails = {"gpd": window, "ewma": window / np.sqrt(pd.Series(window**2).ewm(alpha=0.06).mean())}
    for name, asymmetry in (("garch", 0), ("gjr", 1)):
        model = arch_model(window.mean() - window, mean="Zero", o=asymmetry, rescale=False)
        result = model.fit(disp="off", starting_values=fits.get(name), show_warning=False)
        fits[name], tails[name] = result.params.to_numpy(), -result.std_resid
    for name, values in tails.items():
        excesses = values - np.quantile(values, 0.9)
        _warm(fits, f"{name}_tail", stats.genpareto, excesses[excesses > 0], floc=0)


def _warm(fits: dict[str, Any], name: str, family: Any, data: Any, **fixed: float) -> None:
    if name in fits:
        shape, location, scale = fits[name]
        fits[name] = family.fit(data, shape, scale=scale, **(fixed or {"loc": location}))
    else:
        fits[name] = family.fit(data, **fixed)
