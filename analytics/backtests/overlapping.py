"""Backtests of forecasts over several periods, made every period, whose outcomes overlap.

One bad day lies in h outcomes, so even a true model's breaches come in clusters. Both tests take
the clusters to arrive as a Poisson process, with the variance that the overlap implies. Nothing in
that distribution comes from the losses, so a larger loss never makes a forecast look less low.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..caveats import join_warnings
from .tracks import FEW_EXPECTED_BREACHES, NO_FORECASTS, NoResult

# These are set by simulation; see benchmarks/horizon_backtest_sizes.py. A track's depth is the mean
# of 1 - VaR / ES, which says how fat a tail its forecasts claim.
_JUMPS_PER_DEPTH = 3.0  # share of the breaches that one jump causes, per depth beyond a normal's
_USUAL_JUMPS, _MOST_JUMPS = 0.1, 0.25  # the first is for forecasts that have no ES
_SPREAD_PER_DEPTH = 0.45  # long clusters also have deep breaches, which widens their sum's spread
_FEWEST_SPANS = 5
_TOO_FEW = NoResult("too_short", "The forecasts cover fewer than five separate spans.")
_NO_SHORTFALL = NoResult("undefined", "No forecast has a positive VaR and ES.")
_WEAK = "Fewer than five clusters of breaches are expected, so only a gross fault would show."
_PARTIAL = "Days without a positive VaR and ES are left out."


class OverlapResult(NamedTuple):
    """One test of one track, as the columns of `horizon_backtests`."""

    n: int
    breaches: int
    statistic: float | None = None
    p_value: float | None = None
    status: str = "ok"
    reason: str | None = None
    warning: str | None = None


def run_overlap_backtests(
    loss: Floats, value_at_risk: Floats, shortfall: Floats, confidence: float, horizon: int
) -> dict[str, OverlapResult]:
    """Each test by its name. Days without a VaR or a known loss, which are NaN, are passed over."""
    is_known = ~np.isnan(loss + value_at_risk)
    track, p = np.array([loss, value_at_risk, shortfall])[:, is_known], 1.0 - confidence
    sized = track[:, (track[1] > 0.0) & (track[2] > 0.0)]
    depth = float(np.mean(1.0 - sized[1] / sized[2])) if sized.size else None
    return {
        "coverage": _coverage(track[0] > track[1], p, horizon, depth),
        "acerbi_szekely_z2": _shortfall(sized, track.shape[1], p, horizon, depth),
    }


def _variance_inflation(n: int, p: float, horizon: int, depth: float | None) -> float:
    """The variance of a true model's count of breaches, over its mean.

    Normal sums that start k periods apart have the correlation 1 - k / h, and Owen's T gives the
    chance that both breach. At the other extreme, one jump breaches every span that holds it.
    """
    z, jumps = -special.ndtri(p), _USUAL_JUMPS
    if depth is not None:
        normal_depth = 1.0 - z * p * np.sqrt(2.0 * np.pi) * np.exp(0.5 * z * z)
        jumps = np.clip(_JUMPS_PER_DEPTH * (depth - normal_depth), 0.0, _MOST_JUMPS)
    lags = np.arange(1, min(horizon, n))
    shared = 1.0 - lags / horizon
    both = p - 2.0 * special.owens_t(z, np.sqrt((1.0 - shared) / (1.0 + shared)))
    covariances = (1.0 - jumps) * (both / p - p) + jumps * shared * (1.0 - p)
    return 1.0 - p + 2.0 * float(np.sum((1.0 - lags / n) * covariances))


def _coverage(is_breach: Flags, p: float, horizon: int, depth: float | None) -> OverlapResult:
    """Two-sided. The p-value is the chance of a count whose own tail is smaller than this one's.

    Doubling one tail would waste half the level wherever even no breach at all is plausible. The
    count itself has half its chance, since with few breaches its whole would be a large step.
    """
    n, breaches = is_breach.size, int(is_breach.sum())
    if n < _FEWEST_SPANS * horizon:
        return OverlapResult(n, breaches, None, None, *(_TOO_FEW if n else NO_FORECASTS))
    inflation = _variance_inflation(n, p, horizon, depth)
    reach = int(2.0 * max(n * p, breaches) + 20.0 * inflation)  # no chance to speak of lies beyond
    chances = _count_chances(n * p, max(inflation, 1.0), reach)
    below, above = np.cumsum(chances), np.cumsum(chances[::-1])[::-1]
    tails = np.minimum(below, above) - 0.5 * chances
    p_value = chances[tails < tails[breaches]].sum() + 0.5 * chances[breaches]
    statistic = (breaches - n * p) / np.sqrt(n * p * inflation)
    warning = _weak_warning(n * p, inflation)
    return OverlapResult(n, breaches, float(statistic), float(p_value), warning=warning)


def _count_chances(mean: float, inflation: float, most: int) -> Floats:
    """The Polya-Aeppli distribution, of a Poisson number of clusters with geometric lengths."""
    goes_on = (inflation - 1.0) / (inflation + 1.0)
    clusters = mean * (1.0 - goes_on)
    # Its three-term recurrence, on ratios of neighbours, since the first chance may underflow.
    ratios = [first := clusters * (1.0 - goes_on)]
    for count in range(2, most + 1):
        falls = goes_on**2 * (count - 2) / ratios[-1]
        ratios.append((first + 2.0 * goes_on * (count - 1) - falls) / count)
    return np.exp(np.append(0.0, np.cumsum(np.log(ratios))) - clusters)


def _shortfall(
    sized: Floats, days: int, p: float, horizon: int, depth: float | None
) -> OverlapResult:
    """One-sided: 1 - the sum of loss / ES over the breaches, over its expected value.

    Each cluster adds an exponential amount to that sum.
    """
    loss, value_at_risk, shortfall = sized
    n, ratios = loss.size, (loss / shortfall)[loss > value_at_risk]
    if depth is None or n < _FEWEST_SPANS * horizon:
        why = _TOO_FEW if n else _NO_SHORTFALL if days else NO_FORECASTS
        return OverlapResult(n, ratios.size, None, None, *why)
    inflation = _variance_inflation(n, p, horizon, depth)
    each = 0.5 * inflation * (1.0 + _SPREAD_PER_DEPTH * depth) ** 2
    total = float(ratios.sum())
    # Such a sum passes x when its clusters outnumber a Poisson count of mean x / each, and the
    # noncentral chi-squared gives that chance. The cap only keeps its series short.
    reached = min(total / each, 100.0 * n)
    p_value = float(special.chndtr(2.0 * n * p / each, 2.0, 2.0 * reached)) if total else 1.0
    partial = _PARTIAL if n < days else None
    warning = join_warnings(_weak_warning(n * p, inflation), partial)
    return OverlapResult(n, ratios.size, 1.0 - total / (n * p), p_value, warning=warning)


def _weak_warning(expected: float, inflation: float) -> str | None:
    return _WEAK if 2.0 * expected / (inflation + 1.0) < FEW_EXPECTED_BREACHES else None
