"""Times each daily refit against scipy or arch: python benchmarks/refits.py

Both run on one thread, on 1,000-day windows of the 21 demo series, and are timed in CPU seconds.
Tailhouse refits runs of successive days, as a history does. The peer refits a random sample of
those days, on losses in percent, starting from its own fit of the day before, which is not timed.
`range_gpd` is timed whole, from bars to VaR and ES, on two indices that have bars. Give names, as
in `refits.py range_gpd`, to time only those.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from arch import arch_model
from example_losses import Series, demo_series, series_with_bars
from scipy import stats
from threadpoolctl import threadpool_limits

from tailhouse.analytics.arrays import Floats, Integers
from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.numerics.kernels import garch, gev, gpd, skew_t, student_t
from tailhouse.analytics.numerics.newton import new_search
from tailhouse.analytics.numerics.sorted_window import first_windows
from tailhouse.analytics.volatility.warm_starts import starts_a_month

WINDOW, BLOCK, TAIL_LEVEL = 1000, 21, 0.9
CONFIDENCES = np.array([0.975, 0.99, 0.999])
SHORTFALL = 0.01  # of log-likelihood, beyond which a fit counts as worse than the peer's


class Refit(NamedTuple):
    name: str
    peer_name: str
    days: int  # in each series' run
    sampled: int  # of them, for the peer
    ours: Callable[[Series, Integers], Floats]  # each window's log-likelihood
    # From a window in percent and a start: the fit, its log-likelihood, and the number of terms.
    peer: Callable[[Floats, Any], tuple[Any, float, int]]
    market: Callable[[], list[Series]] = demo_series
    is_same_model: bool = True  # otherwise likelihoods do not compare, and `ours` gives VaR


def our_t(series: Series, ends: Integers) -> Floats:
    return student_t.fit_windows(series.losses, ends - WINDOW, ends, new_search(3))[1][:, 3]


def our_skew_t(series: Series, ends: Integers) -> Floats:
    return skew_t.fit_windows(series.losses, ends - WINDOW, ends, new_search(4))[1][:, 4]


def our_gev(series: Series, ends: Integers) -> Floats:
    return gev.fit_windows(series.losses, ends - WINDOW, ends, BLOCK, new_search(3))[1][:, 3]


def our_gpd(series: Series, ends: Integers) -> Floats:
    span = series.losses, ends - WINDOW, ends
    return gpd.fit_windows(*span, first_windows(*span), TAIL_LEVEL, new_search(1))[1][:, 4]


def our_gjr(series: Series, ends: Integers) -> Floats:
    restarts = starts_a_month(series.dates, ends)
    fits = garch.fit_windows(series.losses, ends - WINDOW, ends, restarts, ends, new_search(4))
    return fits[:, garch.LOG_LIKELIHOOD]


def our_range_gpd(series: Series, ends: Integers) -> Floats:
    known = slice(ends[-1])
    losses, dates = series.losses[known], series.dates[known]
    ranges = None if series.ranges is None else series.ranges[known]
    windows = Windows(losses, dates, CONFIDENCES, WINDOW, WINDOW, ends[0], ranges)
    return forecast_histories([MODELS["range_gpd"]], windows)[0].value_at_risk[:, 0]


def scipy_fit(law: Any, data: Floats, start: Any, **fixed: float) -> tuple[Any, float, int]:
    guesses = {} if start is None else {"loc": start[-2], "scale": start[-1]}
    fit = law.fit(data, *(() if start is None else start[:-2]), **guesses, **fixed)
    return fit, -law.nnlf(fit, data), data.size


def scipy_gpd(window: Floats, start: Any) -> tuple[Any, float, int]:
    threshold = np.quantile(window, TAIL_LEVEL)
    return scipy_fit(stats.genpareto, window[window > threshold] - threshold, start, floc=0.0)


def scipy_gev(window: Floats, start: Any) -> tuple[Any, float, int]:
    maxima = window[WINDOW % BLOCK :].reshape(-1, BLOCK).max(axis=1)
    return scipy_fit(stats.genextreme, maxima, start)


def arch_gjr(window: Floats, start: Any, dist: Any = "normal") -> tuple[Any, float, int]:
    model = arch_model(window.mean() - window, mean="zero", o=1, dist=dist, rescale=False)
    fit = model.fit(disp="off", starting_values=start, show_warning=False)
    return fit.params.to_numpy(), fit.loglikelihood, window.size


REFITS = [
    Refit("student_t", "scipy", 7000, 5, our_t, lambda *fit: scipy_fit(stats.t, *fit)),
    Refit("gpd", "scipy", 7000, 5, our_gpd, scipy_gpd),
    Refit("gev", "scipy", 7000, 5, our_gev, scipy_gev),
    Refit("skew_t", "scipy", 1000, 2, our_skew_t, lambda *fit: scipy_fit(stats.nct, *fit)),
    Refit("GJR-GARCH", "arch", 7000, 75, our_gjr, arch_gjr),
    Refit(
        "range_gpd",
        "arch GJR skew-t",
        3500,
        50,
        our_range_gpd,
        lambda *fit: arch_gjr(*fit, dist="skewt"),
        series_with_bars,
        is_same_model=False,
    ),
]


def measure(refit: Refit) -> str:
    generator, market = np.random.default_rng(0), refit.market()
    refit.ours(market[0], np.array([WINDOW, WINDOW + 1]))  # compiles
    our_time = peer_time = 0.0
    gaps = []
    for series in market:
        ends = np.arange(refit.days) + generator.integers(
            WINDOW + 1, series.losses.size - refit.days
        )
        started = time.process_time()
        ours = refit.ours(series, ends)
        our_time += (time.process_time() - started) / refit.days / len(market)
        for day in generator.choice(refit.days, refit.sampled, replace=False):
            percent = 100.0 * series.losses[ends[day] - WINDOW - 1 : ends[day]]
            yesterday = refit.peer(percent[:-1], None)[0]
            started = time.process_time()
            _, likelihood, terms = refit.peer(percent[1:], yesterday)
            peer_time += (time.process_time() - started) / refit.sampled / len(market)
            gaps.append(ours[day] - likelihood - terms * np.log(100.0))
    ratio, worse = peer_time / our_time, int(np.sum(~(np.array(gaps) >= -SHORTFALL)))
    below = f"{worse} of {len(gaps):,} ({worse / len(gaps):.1%})" if refit.is_same_model else ""
    return (
        f"| {refit.name} | {1e6 * our_time:.1f} µs | {refit.peer_name} {1e3 * peer_time:.1f} ms "
        f"| {ratio:,.0f} | {below} |"
    )


def main() -> None:
    warnings.simplefilter("ignore")  # the peers' own
    print(f"| Refit | Tailhouse | Peer | Times faster | Over {SHORTFALL} below the peer |")
    print("|---|---|---|---|---|")
    with threadpool_limits(1):
        for refit in REFITS:
            if refit.name in sys.argv[1:] or not sys.argv[1:]:
                print(measure(refit), flush=True)


if __name__ == "__main__":
    main()
