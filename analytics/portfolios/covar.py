"""A series' losses beside a market's, and Adrian and Brunnermeier's CoVaR from them."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..arrays import Floats
from ..market.calendars import period_ends, period_numbers
from ..market.lags import regress
from ..market.prices import Prices

_Z = float(special.ndtri(0.975))
# Below so many expected losses beyond the confidence, no interval holds its level.
FEWEST_BEYOND = 10
_MOST = 0.8  # of a response, that one period must have for it not to be spread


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


class Covar(NamedTuple):
    """The names are columns of `tail_dependence`."""

    covar: float
    covar_lower: float
    covar_upper: float
    delta_covar: float
    delta_covar_lower: float
    delta_covar_upper: float


def covar(own: Floats, market: Floats, confidence: float) -> Covar | None:
    """The quantile of `own` where the market is at its own, and its rise from the market's median.

    The intervals are Hendricks and Koenker's, with the error of the market's quantile added.
    """
    if not np.ptp(market):
        return None
    n, step = own.size, _bandwidth(own.size, confidence)
    levels = confidence - step, confidence, confidence + step
    below, line, above = (quantile_line(own, market, each) for each in levels)
    design = np.column_stack([np.ones(n), market])
    gaps = design @ (above - below)
    # Where the two lines near their crossing, a few densities would outweigh all the rest.
    densities = 2.0 * step / np.maximum(gaps, 0.25 * np.median(gaps) + 1e-300)
    bread = np.linalg.pinv(design.T @ (design * densities[:, None]))
    covariance = confidence * (1.0 - confidence) * bread @ design.T @ design @ bread
    low, at_risk, high, median = np.quantile(market, [*levels, 0.5])
    of_market = (line[1] * (high - low) / (2.0 * step)) ** 2 * confidence * (1.0 - confidence) / n
    figures = []
    for point in np.array([[1.0, at_risk], [0.0, at_risk - median]]):
        margin = _Z * np.sqrt(max(point @ covariance @ point, 0.0) + of_market)
        figures += [float(point @ line + sign * margin) for sign in (0, -1, 1)]
    return Covar(*figures)


def quantile_line(own: Floats, market: Floats, level: float) -> Floats:
    """Intercept and slope. For any slope the best intercept is a quantile."""
    rank = min(int(np.ceil(level * own.size)), own.size) - 1

    def intercept(slope: float) -> float:
        return np.partition(own - slope * market, rank)[rank]

    def check_loss(slope: float) -> float:
        errors = own - slope * market - intercept(slope)
        return float(np.sum(errors * (level - (errors < 0.0))))

    reach = 10.0 * own.std() / market.std() + 1e-12
    options = {"xatol": 1e-9 * reach}
    found = optimize.minimize_scalar(check_loss, bounds=(-reach, reach), options=options)
    slope = float(found.x)  # pyright: ignore[reportAttributeAccessIssue]
    return np.array([intercept(slope), slope])


def _bandwidth(n: int, level: float) -> float:
    """Hall and Sheather's, kept inside (0, 1)."""
    z = float(special.ndtri(level))
    shape = 1.5 * np.exp(-z * z) / (2.0 * np.pi) / (2.0 * z * z + 1.0)
    return min(float((_Z * _Z * shape / n) ** (1.0 / 3.0)), 0.9 * min(level, 1.0 - level))
