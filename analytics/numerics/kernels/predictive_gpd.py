"""A GPD tail averaged over its posterior, under a prior flat in xi and in log scale.

With k excesses y, theta = xi / scale and T = sum of log(1 + theta * y), the posterior of theta is
proportional to (theta / T)^(k-1) * exp(-T). Given theta, 1 / xi is gamma with shape k - 1 and rate
T, so an excess passes x with probability (1 + log(1 + theta * x) / T)^-(k-1). What is left is a
short quadrature over theta. Excesses are in units of the largest, and the quadrature runs in
log(1 + theta), so that every node lies inside the support.

A normal prior on xi may be added. It is applied to T / (k - 2), the mean of xi given theta.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Values
from ..compiled import compiled, formula
from ..elementary import vector_exp, vector_log

# Nodes in standard deviations from the mode. They spread outwards, as a short sample's posterior
# has long flanks, and reach further up, where the high quantiles are decided.
_STEPS = 0.17 * (np.arange(12) - 6.0)
_OFFSETS, _SPACINGS = np.sinh(_STEPS) / 0.19, np.cosh(_STEPS)
_SEARCH_RANGE = 25.0
_LAST_STEP = 1e-4  # it is taken unchecked, and leaves an error of about its cube
_LARGEST_LOG = 700  # of a float
_NORMAL_NODES, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NORMAL_WEIGHTS /= _NORMAL_WEIGHTS.sum()

_FIELDS = np.dtype(
    [
        *[(name, np.float64, _STEPS.shape) for name in ("theta", "total", "weight")],
        ("unit", np.float64),
        ("scale", np.float64),  # posterior means
        ("xi", np.float64),
        ("k", np.int64),
    ],
    align=True,
)
TAIL = np.dtype((np.record, _FIELDS))
Tail = Any  # one record of TAIL


class Prior(NamedTuple):
    """A normal prior on xi."""

    mean: float
    width: float


FLAT_PRIOR = Prior(mean=0.0, width=math.inf)


@compiled
def _log_posterior(excesses: Floats, place: float, prior: Prior) -> tuple[float, float, float]:
    """At log(1 + theta) = place: the log density up to a constant, theta and T."""
    theta = math.exp(place) - 1.0
    if abs(theta) < 1e-6:  # the formulas are 0 / 0 at zero, and smooth through it
        theta = 1e-6
    # Each factor lies between 1 and exp(place), so this many can share a logarithm.
    total, start, count = (
        0.0,
        0,
        int(_LARGEST_LOG / abs(place)) if abs(place) > 1.0 else _LARGEST_LOG,
    )
    while start < excesses.size:
        some, product = excesses[start : start + count], 1.0
        for i in range(some.size):
            product *= 1.0 + theta * some[i]
        total, start = total + math.log(product), start + count
    density = (excesses.size - 1) * math.log(theta / total) - total + place
    density -= 0.5 * np.square((total / (excesses.size - 2) - prior.mean) / prior.width)
    return density, theta, total


@compiled
def _find_mode(excesses: Floats, prior: Prior) -> tuple[float, float]:
    """The posterior's mode and width, by parabolas. Rough values suffice to place the nodes."""
    mean = mean_square = 0.0
    for i in range(excesses.size):
        mean += excesses[i]
        mean_square += np.square(excesses[i])
    mean, mean_square = mean / excesses.size, mean_square / excesses.size
    mode = math.log(1.0 + max((mean_square - 2.0 * mean * mean) / (mean * mean_square), -0.7))
    width = 0.5
    for _ in range(20):
        below = at = above = 0.0
        for offset in (-0.5, 0.0, 0.5):  # one call, since each is compiled anew
            below, at, above = at, above, _log_posterior(excesses, mode + offset, prior)[0]
        width = 0.5 / math.sqrt(max(2.0 * at - below - above, 0.04))
        step = min(max((above - below) * width * width, -1.5), 1.5)
        mode = min(max(mode + step, -0.5 * _SEARCH_RANGE), _SEARCH_RANGE)
        if abs(step) < 0.5 * width:
            break
    return mode, width


@compiled
def fit_tail(excesses: Floats, prior: Prior, tail: Tail) -> None:
    """Fit three or more positive excesses, given in ascending order. Overwrites them."""
    k = tail.k = excesses.size
    unit = tail.unit = excesses[k - 1]
    for i in range(k):
        excesses[i] /= unit
    mode, width = _find_mode(excesses, prior)
    highest = -math.inf
    for node in range(_OFFSETS.size):
        place = max(mode + width * _OFFSETS[node], -_SEARCH_RANGE)
        density, tail.theta[node], tail.total[node] = _log_posterior(excesses, place, prior)
        tail.weight[node], highest = density, max(highest, density)
    mass = scale = xi = 0.0
    for node in range(_OFFSETS.size):
        weight = tail.weight[node] = math.exp(tail.weight[node] - highest) * _SPACINGS[node]
        mass += weight
        xi += weight * tail.total[node] / (k - 2)
        scale += weight * tail.total[node] / (k - 2) / tail.theta[node]
    for node in range(_OFFSETS.size):
        tail.weight[node] /= mass
    tail.scale, tail.xi = unit * scale / mass, xi / mass


@compiled
def _passing(tail: Tail, node: int, y: float) -> tuple[float, float]:
    """A node's share of the chance of exceeding y, and its T given an excess beyond y."""
    base = 1.0 + tail.theta[node] * y
    is_inside = 0.0 < base < math.inf
    added = vector_log(base if is_inside else 1.0)
    chance = vector_exp((1 - tail.k) * vector_log(1.0 + added / tail.total[node]))
    return tail.weight[node] * (chance if is_inside else 0.0), tail.total[node] + added


@compiled
def survival(tail: Tail, excess: Values) -> tuple[float, float, float]:
    """The chance of passing this excess, the density there, and the density's slope."""
    y, chance, density, slope = excess / tail.unit, 0.0, 0.0, 0.0
    for node in range(_OFFSETS.size):
        share, total = _passing(tail, node, y)
        hazard = tail.theta[node] / ((1.0 + tail.theta[node] * y) * total) if share > 0.0 else 0.0
        chance += share
        density += share * hazard
        slope -= share * hazard * hazard * (tail.k + total)
    return chance, density * (tail.k - 1) / tail.unit, slope * (tail.k - 1) / np.square(tail.unit)


@compiled
def excess_passed(tail: Tail, chance: float) -> float:
    """Invert `survival`: Halley's method on log-log axes, kept inside a bracket."""
    if chance > 1.0 - 1e-12:
        return 0.0
    rarity = -math.log(chance)
    # The GPD of the posterior means, with a little more weight in its tail for the averaging.
    xi = tail.xi + 0.3 * rarity / tail.k
    excess = tail.scale * (math.expm1(xi * rarity) / xi if abs(xi) > 1e-9 else rarity)
    low, high = 0.0, math.inf
    for _ in range(200):
        reached, density, slope = survival(tail, excess)
        low, high = (excess, high) if reached > chance else (low, excess)
        steepness = density * excess / reached
        step = math.log(reached / chance) / steepness
        correction = 0.5 * step * (1.0 + steepness + slope * excess / density)
        if abs(correction) < 0.5:  # else it is too far off to trust more than Newton's step
            step /= 1.0 + correction
        if abs(step) + abs(correction) < _LAST_STEP:
            return excess * (1.0 + step * (1.0 + 0.5 * step))
        if high - low < 1e-13 * low:
            return excess
        excess *= math.exp(min(step, 30.0))
        if not low < excess < high:
            excess = 0.5 * (low + high) if high < math.inf else 2.0 * low
    return excess


@formula
def shortfall_bound(k: Values) -> Values:
    """The cap on xi in ES. The posterior gives xi >= 1 some weight, so uncapped ES is infinite.

    Few excesses cannot rule out a xi near 1, which would then decide ES alone. So the bound is 0.5,
    where the variance ends, for a year's 25 of them, and rises towards 1 with the evidence.
    """
    return k / (k + 25.0)


@compiled
def mean_overshoot(tail: Tail, excess: Values) -> float:
    """The mean distance beyond this excess, of those that pass it.

    For one GPD that is (1 + theta * y) * scale / (1 - xi). The mean scale is exact; the mean of
    1 / (1 - xi) takes five nodes, in the cube root that makes a gamma variable nearly normal.
    """
    y, shape = excess / tail.unit, tail.k - 2.0
    centre, spread = 1.0 - 1.0 / (9.0 * shape), 1.0 / math.sqrt(9.0 * shape)
    least_room, chance, overshoot = 1.0 - shortfall_bound(tail.k), 0.0, 0.0
    for node in range(_OFFSETS.size):
        share, total = _passing(tail, node, y)
        stretch = 0.0
        for i in range(_NORMAL_NODES.size):
            root = centre + spread * _NORMAL_NODES[i]
            gamma = shape * (root * np.square(root))
            stretch += _NORMAL_WEIGHTS[i] * gamma / max(gamma - total, least_room * gamma)
        chance += share
        overshoot += share * (1.0 / tail.theta[node] + y) * total * stretch
    return tail.unit * overshoot / (shape * chance) if chance > 0.0 else 0.0
