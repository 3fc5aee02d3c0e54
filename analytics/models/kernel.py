"""The kernel estimate: the sample, smoothed."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Values
from ..numerics.kernels import smoothing
from ..numerics.sorted_window import value_at
from .inverted import InvertedDistribution
from .moments import Moments
from .sample import Options, Sample

_KERNELS = {
    "gaussian": smoothing.GAUSSIAN,
    "box": smoothing.BOX,
    "triangular": smoothing.TRIANGULAR,
}
_FOURTH_MOMENTS = {"gaussian": 3.0, "box": 1.8, "triangular": 2.4}
_NORMAL_QUARTILE_RANGE = 1.34
_MOST_EXACT_POINTS = 500


@dataclass(frozen=True, kw_only=True)
class Kernel(InvertedDistribution):
    """The sample smoothed by a kernel whose standard deviation is `bandwidth`."""

    name = "kernel"
    parameter_names = ("bandwidth",)
    has_bootstrap_test = False  # it follows any sample, so there is no hypothesis to test

    bandwidth: float
    ascending: Floats = field(repr=False)
    kernel: str = "gaussian"

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        ascending = sample.ascending
        return cls(
            n=ascending.size,
            bandwidth=float(options.bandwidth or _rule_of_thumb(ascending)),
            ascending=ascending,
            kernel=options.kernel,
        )

    def bracket(self, confidence: Floats) -> tuple[Floats, Floats]:
        indexes = np.clip(np.ceil(self.n * confidence - 1e-9).astype(int) - 1, 0, self.n - 1)
        reach = smoothing.REACH[_KERNELS[self.kernel]] * self.bandwidth
        return self.ascending[indexes] - reach, self.ascending[indexes] + reach

    def cdf(self, loss: Values) -> Values:
        if self.kernel == "gaussian" and np.size(loss) > _MOST_EXACT_POINTS:
            return self._interpolated_cdf(loss)
        return 1.0 - self._smoothed(smoothing.SURVIVAL, loss)

    def _interpolated_cdf(self, loss: Floats) -> Floats:
        """Sums at every point of a sample would take too long. These cubics are within 2e-5."""
        step = self.bandwidth / 3.0
        position = (np.clip(loss, *self._support) - self.ascending[0]) / step
        cells = np.floor(position)
        knots = np.union1d(cells, cells + 1.0)
        at = self.ascending[0] + step * knots
        values = 1.0 - self._smoothed(smoothing.SURVIVAL, at)
        slopes = self._smoothed(smoothing.DENSITY, at) * step / self.bandwidth
        left, t = np.searchsorted(knots, cells), position - cells
        rise = values[left + 1] - values[left]
        bend = (1.0 - t) * (slopes[left] - rise) - t * (slopes[left + 1] - rise)
        return np.clip(values[left] + t * (rise + (1.0 - t) * bend), 0.0, 1.0)

    @property
    def _support(self) -> tuple[float, float]:
        reach = smoothing.REACH[_KERNELS[self.kernel]] * self.bandwidth
        return self.ascending[0] - reach, self.ascending[-1] + reach

    def expected_excess(self, loss: Values) -> Values:
        return self.bandwidth * self._smoothed(smoothing.EXCESS, loss)

    def log_density(self, loss: Values) -> Values:
        with np.errstate(divide="ignore"):
            return np.log(self._smoothed(smoothing.DENSITY, loss) / self.bandwidth)

    def _smoothed(self, figure: int, loss: Values) -> Values:
        at = np.array(loss, dtype=np.float64)
        if self.kernel == "gaussian":
            sums = smoothing.gaussian_sums(self._groups, self.bandwidth, figure, at.ravel())
        else:
            kernel = _KERNELS[self.kernel]
            sums = smoothing.bounded_sums(
                self.ascending, self.bandwidth, kernel, figure, at.ravel()
            )
        return (sums / self.ascending.size).reshape(at.shape)[()]

    @cached_property
    def _groups(self) -> Floats:
        return smoothing.group_points(self.ascending, self.bandwidth)

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        reach = smoothing.REACH[_KERNELS[self.kernel]]
        match self.kernel:
            case "box":
                noise = generator.uniform(-reach, reach, size)
            case "triangular":
                noise = generator.triangular(-reach, 0.0, reach, size)
            case _:
                noise = generator.standard_normal(size)
        return generator.choice(self.ascending, size) + self.bandwidth * noise

    @property
    def has_light_tail(self) -> bool:
        return True

    def moments(self) -> Moments:
        mean = float(self.ascending.mean())
        scores = (self.ascending - mean) / self.bandwidth
        squares = scores**2
        fourth = np.mean(squares**2) + 6.0 * squares.mean() + _FOURTH_MOMENTS[self.kernel]
        raw = [0.0, squares.mean() + 1.0, np.mean(squares * scores), fourth]
        return Moments.from_raw(raw, mean, self.bandwidth)


def _rule_of_thumb(ascending: Floats) -> float:
    """Silverman's bandwidth. If ties make the quartiles equal, the deviation alone is used."""
    last, deviation = ascending.size - 1, float(np.std(ascending, ddof=1))
    quartile_range = value_at(ascending, 0.75 * last) - value_at(ascending, 0.25 * last)
    robust = quartile_range / _NORMAL_QUARTILE_RANGE
    spread = min(deviation, robust) if robust > 1e-9 * deviation else deviation
    return 0.9 * spread * math.pow(ascending.size, -0.2)
