"""The normal distribution: the baseline that fat-tailed models are judged against."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Floats, Integers, Values
from ..forecasting.windows import Forecasts, Windows
from ..numerics.compiled import compiled
from .base import WholeDistribution
from .moments import Moments
from .sample import Options, Sample

LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@dataclass(frozen=True, kw_only=True)
class Normal(WholeDistribution):
    """Maximum likelihood, so the scale divides by n."""

    name = "normal"
    parameter_names = ("location", "scale")
    min_sample = 20
    family = "normal"
    free_parameters = 2
    horizon_method = "square_root"

    location: Values
    scale: Values

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        location, scale = mean_and_deviation(sample.losses)
        n = sample.losses.size
        log_likelihood = -n * (LOG_ROOT_TWO_PI + math.log(scale) + 0.5)
        return cls(n=n, location=location, scale=scale, log_likelihood=log_likelihood)

    def quantile(self, confidence: Values) -> Values:
        return self.location + self.scale * special.ndtri(confidence)

    def cdf(self, loss: Values) -> Values:
        return special.ndtr((loss - self.location) / self.scale)

    def tail_mean(self, confidence: Values) -> Values:
        density = normal_density(special.ndtri(confidence))
        return self.location + self.scale * density / (1.0 - confidence)

    def log_density(self, loss: Values) -> Values:
        z = (loss - self.location) / self.scale
        return -0.5 * z**2 - LOG_ROOT_TWO_PI - np.log(self.scale)

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        return generator.normal(self.location, self.scale, size)

    @property
    def has_light_tail(self) -> bool:
        return True

    def closed_form(self) -> dict[str, Values]:
        return {"location": self.location, "scale": self.scale}

    def moments(self) -> Moments:
        return Moments(self.location, self.scale, 0.0, 0.0)

    def standard_errors(self) -> dict[str, float]:
        error = self.scale / math.sqrt(self.n)
        return {"location": error, "scale": error / math.sqrt(2.0)}

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        blank = Forecasts.blank(windows, 2)
        _roll(windows.losses, windows.starts, windows.ends, blank.parameters)
        location, scale = blank.parameters.T[:, :, None]
        daily = cls(location=location, scale=scale)
        return replace(
            blank,
            value_at_risk=daily.quantile(windows.confidences),
            expected_shortfall=daily.tail_mean(windows.confidences),
            pit=daily.cdf(windows.realized[:, None])[:, 0],
        )


def normal_density(z: Values) -> Values:
    return np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI)


def normal_excess(z: Values) -> Values:
    """The mean of max(Z - z, 0) for a standard normal Z."""
    return normal_density(z) - z * special.ndtr(-z)


@compiled
def mean_and_deviation(values: Floats) -> tuple[float, float]:
    mean = 0.0
    for i in range(values.size):
        mean += values[i]
    mean /= values.size
    squares = 0.0
    for i in range(values.size):
        squares += np.square(values[i] - mean)
    return mean, math.sqrt(squares / values.size)


@compiled
def _roll(losses: Floats, starts: Integers, ends: Integers, parameters: Floats) -> None:
    for day in range(ends.size):
        parameters[day, 0], parameters[day, 1] = mean_and_deviation(losses[starts[day] : ends[day]])
