"""The GPD or GEV fits whose log-likelihood is 1.92 below the best.

Any figure's 95% profile-likelihood interval runs from its least to its greatest value among them,
so one mesh over that surface serves every confidence and return level, with no search to fail.

Both models turn simple under y = log(1 + theta * x) / theta, with x measured from the threshold or
the least maximum: y is exponential or Gumbel, with some decay (1 / scale) and some rate of
exceeding zero, and xi = theta / decay. The mesh spends the allowed drop in log-likelihood first on
theta, then on the decay, and what is left on the rate.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Values
from ..models.gev import Gev
from ..models.gpd import Gpd
from ..models.threshold_stability import Z_95
from ..numerics import shape

_DROP = 0.5 * Z_95**2
_HIGHEST_XI = 3.0
_LONGITUDES = np.linspace(0.0, 2.0 * math.pi, 48, endpoint=False)
_LATITUDES = 0.5 - 0.5 * np.cos(np.linspace(0.0, math.pi, 25))
# Distances from the best fit: of log(1 + theta), times root n; and of the others, in errors.
_STRIDES = np.geomspace(0.5, 128.0, 9)
_OFFSETS = np.linspace(-3.0, 3.0, 13)


@dataclass(frozen=True)
class Region:
    fits: Gpd | Gev  # whose parameters are arrays over the mesh
    is_closed: bool  # whether the likelihood bounds xi from above

    def quantile_ends(self, confidences: Sequence[float]) -> Floats:
        """A row of (lower, upper) for each confidence."""
        with np.errstate(over="ignore"):
            quantiles = self.fits.quantile(np.array(confidences)[:, None])
        upper = quantiles.max(axis=1) if self.is_closed else np.full(len(confidences), np.inf)
        return np.column_stack([quantiles.min(axis=1), upper])


class _Slices(NamedTuple):
    """For each theta: the transformed data, and the best fit to them."""

    theta: Floats
    y: Floats
    decay: Floats
    value: Floats


def likelihood_region(model: Gpd | Gev) -> Region | None:
    """None where the likelihood is not regular."""
    data = model.excesses if isinstance(model, Gpd) else model.maxima
    if data is None or not shape.LOWEST_REGULAR_XI <= model.xi < _HIGHEST_XI:
        return None
    is_gev = isinstance(model, Gev)
    origin = data.min() if is_gev else 0.0
    unit = data.max() - origin
    x = (data - origin) / unit
    scale_at_origin = model.scale + (model.xi * (origin - model.location) if is_gev else 0.0)
    best = math.log1p(model.xi * unit / scale_at_origin)

    def slices(places: Floats) -> _Slices:
        return _slices(x, np.expm1(places), is_gev)

    floor = slices(np.array([best])).value[0] - _DROP
    strides = np.minimum(_STRIDES / math.sqrt(x.size), 30.0)
    (low, _), (high, is_closed) = (_edge(slices, best, side * strides, floor) for side in (-1, 1))
    mesh = slices(low + (high - low) * _LATITUDES)
    radius = np.sqrt(2.0 * np.maximum(mesh.value - floor, 0.0))[:, None]
    decay, log_rate = _decays(mesh, radius * np.cos(_LONGITUDES), is_gev)
    theta, rate_root = mesh.theta[:, None], (radius * np.sin(_LONGITUDES)).ravel()
    xi = (theta / decay).ravel()
    if isinstance(model, Gpd):
        rate = _binomial_rates(model.n, model.exceedance_rate, rate_root)
        scale = unit / decay.ravel()
        fits = Gpd(threshold=model.threshold, scale=scale, xi=xi, exceedance_rate=rate)
        return Region(fits, is_closed)
    log_rate = log_rate.ravel() + _exponential_shifts(model.n, rate_root)
    location = origin + unit / decay.ravel() * shape.stretch(log_rate, xi)
    scale = unit / decay.ravel() * np.exp(xi * log_rate)
    return Region(
        Gev(location=location, scale=scale, xi=xi, block_size=model.block_size), is_closed
    )


def _slices(x: Floats, theta: Floats, is_gev: bool) -> _Slices:
    y = shape.unstretch(x, np.maximum(theta, -1.0 + 1e-15)[:, None])
    mean = y.mean(axis=1)
    decay = _gumbel_decay(y, mean) if is_gev else 1.0 / mean
    value = _at_decays(y, decay[:, None], is_gev)[0][:, 0] - x.size * theta * mean
    return _Slices(theta, y, decay, value)


def _gumbel_decay(y: Floats, mean: Floats) -> Floats:
    """Newton's method on the likelihood's equation for the scale, which is monotone."""
    scale = y.std(axis=1) * math.sqrt(6.0) / math.pi
    for _ in range(30):
        weights = np.exp(-y / scale[:, None])
        weights /= weights.sum(axis=1, keepdims=True)
        first, second = (weights * y).sum(axis=1), (weights * y * y).sum(axis=1)
        step = (scale - mean + first) / (1.0 + (second - first**2) / scale**2)
        scale = np.maximum(scale - step, 0.1 * scale)
        if np.all(np.abs(step) < 1e-3 * scale):
            break
    return 1.0 / scale


def _at_decays(y: Floats, decays: Floats, is_gev: bool) -> tuple[Floats, Floats]:
    """The log-likelihood of each row of y at each of its decays, and the Gumbel's best log rate."""
    log_rate = np.zeros_like(decays)
    if is_gev:
        log_rate = -np.log(np.exp(-decays[:, :, None] * y[:, None, :]).mean(axis=2))
    return y.shape[1] * (np.log(decays) - decays * y.mean(axis=1)[:, None] + log_rate), log_rate


def _edge(
    slices: Callable[[Floats], _Slices], best: float, strides: Floats, floor: float
) -> tuple[float, bool]:
    """Where the profile in log(1 + theta) first leaves the region; whether it fell to the floor."""
    places, inside, outside = np.concatenate(([best], best + strides)), floor, floor
    for _ in range(3):
        found = slices(places)
        xi = found.theta / found.decay
        is_out = (found.value < floor) | (xi < -1.0) | (xi > _HIGHEST_XI)
        if not is_out[1:].any():
            return float(places[-1]), False
        out = 1 + int(is_out[1:].argmax())
        inside, outside = found.value[out - 1 : out + 1]
        places = np.linspace(places[out - 1], places[out], 5)
    if outside >= floor:
        return float(places[0]), False
    share = (inside - floor) / (inside - outside)
    return float(places[0] + share * (places[-1] - places[0])), True


def _decays(mesh: _Slices, roots: Floats, is_gev: bool) -> tuple[Floats, Floats]:
    """The decays at these signed roots of the deviance, and the best log rate at each."""
    shifts = _OFFSETS / math.sqrt(mesh.y.shape[1])
    values, log_rates = _at_decays(mesh.y, mesh.decay[:, None] * np.exp(shifts), is_gev)
    tables = _signed_root(values[:, [shifts.size // 2]] - values)
    found = np.array(
        [np.interp(row, table, shifts) for row, table in zip(roots, tables, strict=True)]
    )
    rates = [np.interp(row, shifts, table) for row, table in zip(found, log_rates, strict=True)]
    return mesh.decay[:, None] * np.exp(found), np.array(rates)


def _exponential_shifts(n: int, roots: Floats) -> Floats:
    """How far the log of the GEV's rate lies from its best, at these signed roots."""
    shifts = _OFFSETS / math.sqrt(n)
    return np.interp(roots, _signed_root(n * (np.expm1(shifts) - shifts)), shifts)


def _binomial_rates(count: int, rate: float, roots: Floats) -> Floats:
    """The exceedance rate is uncertain too: near the threshold it matters most of all."""
    if rate >= 1.0:
        return np.ones_like(roots)
    logits = special.logit(rate) + _OFFSETS / math.sqrt(count * (1.0 - rate))
    rates = special.expit(logits)
    divergence = special.rel_entr(rate, rates) + special.rel_entr(1.0 - rate, 1.0 - rates)
    return special.expit(np.interp(roots, _signed_root(count / rate * divergence), logits))


def _signed_root(drops: Values) -> Floats:
    return np.sign(_OFFSETS) * np.sqrt(2.0 * np.maximum(drops, 0.0))
