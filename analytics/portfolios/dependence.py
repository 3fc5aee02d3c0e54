"""A series' losses beside a market's, and how surely they show that the two fall together."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Floats
from ..market.calendars import period_ends, period_numbers
from ..market.lags import regress
from ..market.prices import Prices

# With fewer of the market's worst periods, no interval holds its level.
FEWEST_BEYOND = 10
_MOST = 0.8  # of a response, that one period must have for it not to be spread
_RESAMPLES = 399
_FIGURES = "chi", "marginal_expected_shortfall", "covar", "delta_covar"


def common_prices(own: Prices, market: Prices, frequency: str) -> tuple[Prices, Floats]:
    """At the end of each period in which both have one, so that their returns span the same."""
    ends = [period_ends(each.dates, frequency) for each in (own, market)]
    periods = (
        period_numbers(p.dates[e], frequency) for p, e in zip((own, market), ends, strict=True)
    )
    _, ours, theirs = np.intersect1d(*periods, assume_unique=True, return_indices=True)
    kept = ends[0][ours]
    return Prices(own.dates[kept], own.values[kept]), market.values[ends[1][theirs]]


def response_lag(own: Floats, market: Floats) -> tuple[int, bool]:
    """How many periods after the market's move most of its own comes, and whether it is spread."""
    slopes = np.abs(regress(own, market[:, None]).slopes[:, 0])
    is_spread = bool(slopes.max() < _MOST * slopes.sum())
    return int(slopes.argmax()) - 1 if slopes.any() else 0, is_spread


def intervals(
    own: Floats, market: Floats, confidences: Iterable[float], generator: np.random.Generator
) -> Iterator[dict[str, float]]:
    """For `tail_dependence`, from a circular block bootstrap, since crashes come in runs."""
    n = own.size
    counts = {each: math.floor(n * (1.0 - each) + 1e-9) for each in confidences}
    counts = {each: k for each, k in counts.items() if k >= FEWEST_BEYOND}
    if not (counts and np.ptp(market)):
        return
    length = math.isqrt(n)
    starts = generator.integers(n, size=(_RESAMPLES, math.ceil(n / length), 1))
    days = (starts + np.arange(length)).reshape(_RESAMPLES, -1)[:, :n] % n
    order = np.argsort(-market, kind="stable")
    # Each resample's losses, from the market's worst period to its best.
    losses = own[order][np.sort(np.argsort(order).astype(np.int32)[days])]
    ascending, calm = np.sort(losses), np.sort(losses[:, n // 4 : n - n // 4])
    for confidence, k in counts.items():
        worst = losses[:, :k]
        covar = np.quantile(worst, confidence, axis=1)
        chi = np.mean(worst >= ascending[:, [-k]], axis=1)
        figures = chi, worst.mean(axis=1), covar, covar - np.quantile(calm, confidence, axis=1)
        row = {"confidence": confidence}
        for name, resampled in zip(_FIGURES, figures, strict=True):
            row[f"{name}_lower"], row[f"{name}_upper"] = np.quantile(resampled, [0.025, 0.975])
        yield row
