"""A Student t body with a GPD in each tail."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Values
from ..outcomes import FitError
from .base import WholeDistribution
from .gpd import Gpd
from .moments import Moments
from .sample import Exceedances, Options, Sample
from .student_t import StudentT

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NODES, _WEIGHTS = 0.5 * (_NODES + 1.0), 0.5 * _WEIGHTS
_TABLE_STEPS = 4096
_LEAST_BODY = 0.1


@dataclass(frozen=True, kw_only=True)
class Spliced(WholeDistribution):
    """A Student t body with a GPD in each tail. Its loss tail is the `gpd` model's.

    The gain tail holds as many losses, and `lower` is the GPD of minus the loss. The body is the
    whole sample's t, cut at the thresholds and rescaled to the probability left between them.
    """

    name = "spliced"
    parameter_names = (
        *StudentT.parameter_names,
        *(f"{side}_{name}" for side in ("lower", "upper") for name in Gpd.parameter_names),
    )
    free_parameters = len(parameter_names)

    body: StudentT
    lower: Gpd
    upper: Gpd

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        losses, upper = sample.ascending, Gpd.estimate(sample, options)
        if 2.0 * upper.exceedance_rate > 1.0 - _LEAST_BODY:
            raise FitError("undefined", "The threshold is so low that the two tails leave no body.")
        floor = float(losses[upper.n])
        if floor >= upper.threshold:
            raise FitError("degenerate", "The returns between the two tails are all equal.")
        lower = Gpd.of_excesses(Exceedances(-floor, floor - losses[losses < floor]), losses.size)
        body = StudentT.estimate(sample, options)
        joined = cls(body=body, lower=lower, upper=upper)
        if not joined._body_span[1] > 1e-6:
            raise FitError("degenerate", "The body's fit has no weight between the two tails.")
        in_body = joined._body_log_density(losses[lower.n : losses.size - upper.n]).sum()
        in_tails = sum(
            (tail.log_likelihood or 0.0) + tail.n * math.log(tail.exceedance_rate)
            for tail in (lower, upper)
        )
        return cls(
            n=losses.size,
            body=body,
            lower=lower,
            upper=upper,
            log_likelihood=float(in_body + in_tails),
            caveats=upper.caveats or lower.caveats,
        )

    @property
    def parameters(self) -> dict[str, float]:
        parts = self.body.parameters, self.lower.parameters, self.upper.parameters
        values = [value for part in parts for value in part.values()]
        named = dict(zip(self.parameter_names, values, strict=True))
        return named | {"lower_threshold": -self.lower.threshold}

    def standard_errors(self) -> dict[str, float]:
        parts = {"": self.body, "lower_": self.lower, "upper_": self.upper}
        return {
            prefix + name: error
            for prefix, part in parts.items()
            for name, error in part.standard_errors().items()
        }

    @property
    def _body_share(self) -> float:
        return 1.0 - self.lower.exceedance_rate - self.upper.exceedance_rate

    @cached_property
    def _body_span(self) -> tuple[float, float]:
        """The t's own probability below the body, and within it."""
        low, high = self.body.cdf(np.array([-self.lower.threshold, self.upper.threshold]))
        return float(low), float(high - low)

    def _body_quantile(self, confidence: Values) -> Values:
        below, within = self._body_span
        share = (confidence - self.lower.exceedance_rate) / self._body_share
        return self.body.quantile(below + within * share)

    def _body_cdf(self, loss: Values) -> Values:
        below, within = self._body_span
        share = (self.body.cdf(loss) - below) / within
        return self.lower.exceedance_rate + self._body_share * share

    def _body_log_density(self, loss: Values) -> Values:
        return self.body.log_density(loss) + math.log(self._body_share / self._body_span[1])

    def quantile(self, confidence: Values) -> Values:
        levels = np.asarray(confidence, dtype=np.float64)
        sides = [levels < self.lower.exceedance_rate, levels >= self.upper.lowest_confidence]
        pieces = [lambda c: -self.lower.beyond(c), self.upper.quantile, self._body_quantile]
        return np.piecewise(levels, sides, pieces)[()]

    def cdf(self, loss: Values) -> Values:
        pieces = [lambda x: self.lower.survival(-x), self.upper.cdf, self._body_cdf]
        return self._by_side(loss, pieces)

    def log_density(self, loss: Values) -> Values:
        lower, upper = self.lower.log_density, self.upper.log_density
        return self._by_side(loss, [lambda x: lower(-x), upper, self._body_log_density])

    def _by_side(self, loss: Values, pieces: list[Values]) -> Values:
        losses = np.asarray(loss, dtype=np.float64)
        sides = [losses < -self.lower.threshold, losses > self.upper.threshold]
        return np.piecewise(losses, sides, pieces)[()]

    def tail_mean(self, confidence: Values) -> Values:
        top = self.upper.lowest_confidence
        if np.min(confidence) >= top:
            return self.upper.tail_mean(confidence)
        in_tail = np.maximum(confidence, top)
        in_body = np.clip(confidence, self.lower.exceedance_rate, top)
        total = (1.0 - in_tail) * self.upper.tail_mean(in_tail) + self._integral(in_body, top)
        return (total + self._integral(np.minimum(confidence, in_body), in_body)) / (1 - confidence)

    def _integral(self, low: Values, high: Values) -> Values:
        """Of the quantile, by Gauss-Legendre in the log of the confidence."""
        span = np.log(high / low)
        levels = np.expand_dims(low, -1) * np.exp(np.multiply.outer(span, _NODES))
        return span * (self.quantile(levels) * levels * _WEIGHTS).sum(axis=-1)

    @property
    def has_light_tail(self) -> bool:
        return self.upper.has_light_tail

    @property
    def why_no_mean(self) -> str | None:
        return self.upper.why_no_mean

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        """The body's quantile is read off a fine table, ten times faster than inverting the t."""
        levels, bottom = generator.random(size).ravel(), self.lower.exceedance_rate
        position = (levels - bottom) * (_TABLE_STEPS / self._body_share)
        cells = np.clip(position.astype(np.intp), 0, _TABLE_STEPS - 1)
        draws = self._table[cells] + (position - cells) * np.diff(self._table)[cells]
        low, high = np.flatnonzero(position < 0.0), np.flatnonzero(position > _TABLE_STEPS)
        draws[low] = -self.lower.beyond(bottom - levels[low])  # also uniform, but never zero
        draws[high] = self.upper.quantile(levels[high])
        return draws.reshape(size)

    @cached_property
    def _table(self) -> Floats:
        bottom, top = self.lower.exceedance_rate, self.upper.lowest_confidence
        return self._body_quantile(np.linspace(bottom, top, _TABLE_STEPS + 1))

    def moments(self) -> Moments:
        centre, unit = self.body.location, self.body.scale
        body = self._body_quantile(self.lower.exceedance_rate + self._body_share * _NODES)
        raw = [
            self._body_share * np.sum(_WEIGHTS * ((body - centre) / unit) ** k)
            + (self.upper.partial_moment(k, centre) / unit**k)
            + (self.lower.partial_moment(k, -centre) / (-unit) ** k)
            if k * max(self.lower.xi, self.upper.xi) < 1.0
            else math.inf
            for k in (1, 2, 3, 4)
        ]
        return Moments.from_raw(raw, centre, unit)
