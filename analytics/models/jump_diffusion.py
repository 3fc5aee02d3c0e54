"""A normal with occasional jumps, uniform over the sample's range."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from .. import outcomes
from ..arrays import Floats, Values
from ..caveats import Stored
from ..numerics.information import search_errors
from ..numerics.kernels.jump_diffusion import cdf, climb
from ..numerics.newton import best_search, is_on_bound
from ..numerics.standardize import standardize
from ..outcomes import require_fit
from .inverted import InvertedDistribution
from .moments import Moments
from .normal import normal_density, normal_excess
from .sample import HIGHEST_JUMP_RATE, Options, Sample

_MIN_LOG_SCALE = math.log(1e-7)
_LOWER = (-math.inf, _MIN_LOG_SCALE, math.log(1e-9))
_UPPER = (math.inf, math.inf, math.log(HIGHEST_JUMP_RATE))
# A rate that expects fewer jumps than this in the whole sample is on its way to zero.
_FEWEST_JUMPS = 0.01


@dataclass(frozen=True, kw_only=True)
class JumpDiffusion(InvertedDistribution):
    """A normal plus at most one uniform jump a period, with scale and rate fitted together."""

    name = "jump_diffusion"
    parameter_names = ("location", "scale", "jump_rate", "jump_low", "jump_high")
    free_parameters = 5

    location: float
    scale: float
    jump_rate: float
    jump_low: float
    jump_high: float
    errors: dict[str, float] = field(default_factory=dict, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        n, (low, high) = sample.losses.size, sample.ascending[[0, -1]].tolist()
        data, scratch = np.empty(n), np.empty(n)
        centre, spread = standardize(sample.ascending, data)
        # The second start covers every loss without a jump, for samples that lie far from zero.
        widest = math.log((high - low) / spread / 4.0)
        starts = [(data[n // 2], 0.0, math.log(0.05)), (0.0, widest, math.log(0.01))]
        lower, upper, is_fixed = _LOWER, _UPPER, options.jump_rate is not None
        if options.jump_rate is not None:
            held = math.log(options.jump_rate)
            lower, upper, *starts = ((*each[:2], held) for each in (lower, upper, *starts))
        search = best_search(
            lambda each: climb(data, low / spread, high / spread, scratch, each),
            starts if low * high >= 0.0 or n < 500 else starts[:1],
            lower,
            upper,
        )
        location, log_scale, log_rate = search["best"][:3].tolist()
        require_fit(outcomes.TIED if log_scale < _MIN_LOG_SCALE + 1.0 else outcomes.OK)
        require_fit(outcomes.OK if search["converged"] else outcomes.NOT_CONVERGED)
        scale, rate = spread * math.exp(log_scale), options.jump_rate or math.exp(log_rate)
        is_on_edge = is_on_bound(search) and not is_fixed
        caveats = require_fit(outcomes.ON_BOUNDARY if is_on_edge else outcomes.OK)
        if n * rate < _FEWEST_JUMPS and not is_fixed:
            caveats = (Stored.NEARLY_NORMAL(),)
        jacobian = np.diag([spread, scale] if is_fixed else [spread, scale, rate])
        return cls(
            n=n,
            fixed_parameters=int(is_fixed),
            location=centre + spread * location,
            scale=scale,
            jump_rate=rate,
            jump_low=low,
            jump_high=high,
            log_likelihood=float(search["value"]) - n * math.log(spread),
            caveats=caveats,
            errors={} if caveats else search_errors(search, jacobian, cls.parameter_names),
        )

    def bracket(self, confidence: Floats) -> tuple[Floats, Floats]:
        calm = self.location + self.scale * special.ndtri(confidence)
        return calm + min(self.jump_low, 0.0), calm + max(self.jump_high, 0.0)

    def cdf(self, loss: Values) -> Values:
        z = np.asarray((loss - self.location) / self.scale, np.float64)
        jumps = self.jump_low / self.scale, self.jump_high / self.scale
        return cdf(z.ravel(), float(self.jump_rate), *jumps).reshape(z.shape)[()]

    def expected_excess(self, loss: Values) -> Values:
        z, from_low, from_high = self._scores(loss)
        jump = (_integrated_excess(from_high) - _integrated_excess(from_low)) / self._width
        return self.scale * ((1.0 - self.jump_rate) * normal_excess(z) + self.jump_rate * jump)

    def log_density(self, loss: Values) -> Values:
        z, from_low, from_high = self._scores(loss)
        near = np.minimum(from_low, -from_high)
        jump = (special.ndtr(near) - special.ndtr(near - self._width)) / self._width
        density = (1.0 - self.jump_rate) * normal_density(z) + self.jump_rate * jump
        with np.errstate(divide="ignore"):
            return np.log(density / self.scale)

    @property
    def _width(self) -> float:
        return (self.jump_high - self.jump_low) / self.scale

    def _scores(self, loss: Values) -> tuple[Values, Values, Values]:
        """The normal's score after no jump, the lowest and the highest."""
        z = (loss - self.location) / self.scale
        return z, z - self.jump_low / self.scale, z - self.jump_high / self.scale

    def sample(
        self,
        size: int | tuple[int, ...],
        generator: np.random.Generator,
        jumps: str = "bernoulli",
    ) -> Floats:
        """With `jumps="poisson"` a period may hold several jumps, at the same mean rate."""
        if jumps not in ("bernoulli", "poisson"):
            raise ValueError(f"jumps is 'bernoulli' or 'poisson', not {jumps!r}.")
        draws = generator.normal(self.location, self.scale, size)
        if jumps == "poisson":
            indexes = generator.integers(
                draws.size, size=generator.poisson(self.jump_rate * draws.size)
            )
        else:
            indexes = np.flatnonzero(generator.random(draws.size) < self.jump_rate)
        sizes = generator.uniform(self.jump_low, self.jump_high, indexes.size)
        np.add.at(draws.reshape(-1), indexes, sizes)
        return draws

    def sample_with_jumps(self, size: int, generator: np.random.Generator, jumps: str) -> Floats:
        return self.sample(size, generator, jumps)

    @property
    def has_light_tail(self) -> bool:
        return True

    def moments(self) -> Moments:
        low, high = self.jump_low / self.scale, self.jump_high / self.scale
        first, second, third, fourth = (
            self.jump_rate * (high**k - low**k) / (k * (high - low)) for k in (2, 3, 4, 5)
        )
        raw = [first, second + 1.0, third + 3.0 * first, fourth + 6.0 * second + 3.0]
        return Moments.from_raw(raw, self.location, self.scale)

    def standard_errors(self) -> dict[str, float]:
        return self.errors


def _integrated_excess(z: Values) -> Values:
    """The integral of `normal_excess` from z upwards."""
    return 0.5 * (special.ndtr(-z) - z * normal_excess(z))
