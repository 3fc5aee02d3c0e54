"""Two normals with one mean: a calm regime and a wild one."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from .. import outcomes
from ..arrays import Floats, Values
from ..caveats import Stored
from ..numerics.information import search_errors
from ..numerics.kernels.normal_mixture import MAX_LOGIT, MIN_SCALE, climb
from ..numerics.newton import best_search, is_on_bound
from ..numerics.standardize import standardize
from ..outcomes import FitError, require_fit
from .inverted import InvertedDistribution
from .moments import Moments
from .normal import Normal, normal_excess
from .sample import Options, Sample

# (weight, scale 1, scale 2). The likelihood has several maxima: a lone crash, rare wild days, two
# broad regimes, or a narrow peak.
_STARTS = [(0.998, 1.2, 8.0), (0.95, 1.0, 3.0), (0.6, 0.7, 1.8), (0.08, MIN_SCALE, 1.3)]
_LOWER = (-math.inf, -MAX_LOGIT, math.log(MIN_SCALE), math.log(MIN_SCALE))
_UPPER = (math.inf, MAX_LOGIT, math.inf, math.inf)


@dataclass(frozen=True, kw_only=True)
class NormalMixture(InvertedDistribution):
    """Two normals with one mean. `weight` is that of the narrower, whose scale is `scale_1`."""

    name = "normal_mixture"
    parameter_names = ("location", "weight", "scale_1", "scale_2")
    free_parameters = 4

    location: Values
    weight: Values
    scale_1: Values
    scale_2: Values
    errors: dict[str, float] = field(default_factory=dict, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        normal = Normal.estimate(sample, options)
        if options.mixture == "moments":
            return cls._match_moments(sample.losses, normal)
        fitted = cls._maximize(sample.ascending)
        if (fitted.log_likelihood or 0.0) > (normal.log_likelihood or 0.0) + 1e-3:
            return fitted
        return cls(
            n=normal.n,
            location=normal.location,
            weight=1.0,
            scale_1=normal.scale,
            scale_2=normal.scale,
            log_likelihood=normal.log_likelihood,
            caveats=(Stored.NEARLY_NORMAL(),),
        )

    @classmethod
    def _maximize(cls, losses: Floats) -> Self:
        data, scratch = np.empty(losses.size), np.empty(losses.size)
        centre, spread = standardize(losses, data)
        median = data[data.size // 2]
        starts = [(median, special.logit(w), math.log(a), math.log(b)) for w, a, b in _STARTS]
        search = best_search(lambda each: climb(data, scratch, each), starts, _LOWER, _UPPER)
        require_fit(outcomes.OK if search["converged"] else outcomes.NOT_CONVERGED)
        location, logit, *log_scales = search["best"][:4].tolist()
        weight, scales = float(special.expit(logit)), (spread * np.exp(log_scales)).tolist()
        jacobian = np.diag([spread, weight * (1.0 - weight), *scales])
        if scales[0] > scales[1]:
            weight, scales, jacobian = 1.0 - weight, scales[::-1], jacobian[[0, 1, 3, 2]]
        is_inside = not is_on_bound(search)
        return cls(
            n=data.size,
            location=centre + spread * location,
            weight=weight,
            scale_1=scales[0],
            scale_2=scales[1],
            log_likelihood=float(search["value"]) - data.size * math.log(spread),
            caveats=require_fit(outcomes.OK if is_inside else outcomes.ON_BOUNDARY),
            errors=search_errors(search, jacobian, cls.parameter_names) if is_inside else {},
        )

    @classmethod
    def _match_moments(cls, losses: Floats, normal: Normal) -> Self:
        """Mean, variance and kurtosis leave scale_1 free; a narrowing grid finds its best."""
        third_of_kurtosis = np.mean(((losses - normal.location) / normal.scale) ** 4) / 3.0 - 1.0
        if third_of_kurtosis <= 1e-9:
            raise FitError("undefined", "No mixture of normals has a kurtosis as low as this one.")

        def with_ratio(ratio: Values) -> Self:
            deficit = 1.0 - ratio**2
            return cls(
                n=losses.size,
                location=normal.location,
                weight=third_of_kurtosis / (third_of_kurtosis + deficit**2),
                scale_1=normal.scale * ratio,
                scale_2=normal.scale * np.sqrt(1.0 + third_of_kurtosis / deficit),
            )

        edges = MIN_SCALE * np.mean(np.abs(losses - normal.location)) / normal.scale, 0.9999
        (low, high), ratio, value = edges, 0.0, 0.0
        for _ in range(7):
            ratios = np.linspace(low, high, 17)
            values = with_ratio(ratios[:, None]).log_density(losses).sum(axis=1)
            best = int(np.argmax(values))
            low, ratio, high = ratios[[max(best - 1, 0), best, min(best + 1, ratios.size - 1)]]
            value = float(values[best])
        caveats = require_fit(outcomes.ON_BOUNDARY if ratio in edges else outcomes.OK)
        return replace(with_ratio(ratio), log_likelihood=value, caveats=caveats)

    def bracket(self, confidence: Floats) -> tuple[Floats, Floats]:
        z = special.ndtri(confidence)
        narrow, wide = self.location + self.scale_1 * z, self.location + self.scale_2 * z
        return np.minimum(narrow, wide), np.maximum(narrow, wide)

    def cdf(self, loss: Values) -> Values:
        z_1, z_2 = self._scores(loss)
        return self.weight * special.ndtr(z_1) + (1.0 - self.weight) * special.ndtr(z_2)

    def expected_excess(self, loss: Values) -> Values:
        z_1, z_2 = self._scores(loss)
        narrow, wide = self.scale_1 * normal_excess(z_1), self.scale_2 * normal_excess(z_2)
        return self.weight * narrow + (1.0 - self.weight) * wide

    def log_density(self, loss: Values) -> Values:
        z_1, z_2 = self._scores(loss)
        narrow = self.weight / self.scale_1 * np.exp(0.5 * (z_2**2 - z_1**2))
        heights = narrow + (1.0 - self.weight) / self.scale_2
        return np.log(heights / math.sqrt(2.0 * math.pi)) - 0.5 * z_2**2

    def _scores(self, loss: Values) -> tuple[Values, Values]:
        return (loss - self.location) / self.scale_1, (loss - self.location) / self.scale_2

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        scales = np.where(generator.random(size) < self.weight, self.scale_1, self.scale_2)
        return self.location + scales * generator.standard_normal(size)

    @property
    def has_light_tail(self) -> bool:
        return True

    def moments(self) -> Moments:
        ratio = self.scale_2 / self.scale_1
        second, fourth = (self.weight + (1.0 - self.weight) * ratio**k for k in (2, 4))
        return Moments.from_raw([0.0, second, 0.0, 3.0 * fourth], self.location, self.scale_1)

    def standard_errors(self) -> dict[str, float]:
        return self.errors
