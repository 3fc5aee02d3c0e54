"""The generalized Pareto distribution of the excesses over a threshold."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Values
from ..forecasting.windows import Forecasts, Windows
from ..numerics import shape
from ..numerics.information import errors_of, gpd_covariance
from ..numerics.kernels.gpd import MIN_EXCEEDANCES, fit_excesses, fit_windows
from ..numerics.newton import new_search
from ..numerics.profile_likelihood import gpd_region, is_regular
from ..numerics.sorted_window import first_windows
from ..outcomes import FitError, require_fit
from .likelihood_region import LikelihoodRegion
from .sample import Exceedances, Options, Sample
from .tail import TailModel
from .thresholds import DEFAULT_QUANTILE, find_exceedances


@dataclass(frozen=True, kw_only=True)
class Gpd(TailModel):
    """Peaks over a threshold, by maximum likelihood. It says nothing below the threshold."""

    name = "gpd"
    parameter_names = ("threshold", "scale", "xi", "exceedance_rate")
    min_sample = MIN_EXCEEDANCES
    free_parameters = 2
    fitted_to = "exceedances"
    has_likelihood_region = True
    family = "gpd"

    threshold: Values
    scale: Values
    xi: Values
    exceedance_rate: Values
    excesses: Floats | None = field(default=None, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        tail = sample.exceedances or find_exceedances(sample, options.threshold)
        return cls.of_excesses(tail, sample.losses.size)

    @classmethod
    def of_excesses(cls, tail: Exceedances, sample_size: int) -> Self:
        n = tail.excesses.size
        if n < MIN_EXCEEDANCES:
            reason = f"A GPD needs {MIN_EXCEEDANCES} losses beyond its threshold; there are {n}."
            raise FitError("too_short", reason)
        code, scale, xi, log_likelihood = fit_excesses(
            tail.excesses.copy(), np.empty(n), new_search(1)
        )
        return cls(
            caveats=require_fit(code),
            n=n,
            threshold=tail.threshold,
            scale=scale,
            xi=xi,
            exceedance_rate=n / sample_size,
            log_likelihood=log_likelihood,
            excesses=tail.excesses,
        )

    def quantile(self, confidence: Values) -> Values:
        return self.beyond(1.0 - confidence)

    def beyond(self, probability: Values) -> Values:
        """The loss that is exceeded with this probability."""
        log_rarity = np.log(self.exceedance_rate / probability)
        return self.threshold + self.scale * shape.stretch(log_rarity, self.xi)

    def cdf(self, loss: Values) -> Values:
        return 1.0 - self.survival(loss)

    def survival(self, loss: Values) -> Values:
        z = np.maximum(loss - self.threshold, 0.0) / self.scale
        return self.exceedance_rate * np.exp(-shape.unstretch(z, self.xi))

    def tail_mean(self, confidence: Values) -> Values:
        quantile = self.quantile(confidence)
        return quantile + (self.scale + self.xi * (quantile - self.threshold)) / (1.0 - self.xi)

    def log_density(self, loss: Values) -> Values:
        of_excess = shape.excess_log_density(loss - self.threshold, self.scale, self.xi)
        return np.log(self.exceedance_rate) + of_excess

    def partial_moment(self, order: int, centre: float) -> float:
        """What the tail adds to the mean of (loss - centre)^order, for order * xi below 1."""
        total, of_excess = 0.0, 1.0
        for k in range(order + 1):
            of_excess *= k * self.scale / (1.0 - k * self.xi) if k else 1.0
            total += math.comb(order, k) * of_excess * (self.threshold - centre) ** (order - k)
        return self.exceedance_rate * total

    @property
    def tail_start(self) -> float:
        return self.threshold

    @property
    def tail_index(self) -> float | None:
        return shape.tail_index(self.xi)

    @property
    def lowest_confidence(self) -> float:
        return 1.0 - self.exceedance_rate

    @property
    def has_light_tail(self) -> bool:
        return self.xi < 0.0

    @property
    def why_no_mean(self) -> str | None:
        return shape.why_no_mean(self.xi)

    def closed_form(self) -> dict[str, Values]:
        rate = self.exceedance_rate
        return {"location": self.threshold, "scale": self.scale, "xi": self.xi, "rate": rate}

    def standard_errors(self) -> dict[str, float]:
        if self.excesses is None:
            return {}
        return errors_of(gpd_covariance(self.excesses, self.scale, self.xi), ("scale", "xi"))

    def likelihood_region(self) -> LikelihoodRegion | None:
        if self.excesses is None or not is_regular(self.xi):
            return None
        scale, xi, rate, is_closed = gpd_region(
            self.excesses, self.scale, self.xi, self.exceedance_rate
        )
        fits = type(self)(threshold=self.threshold, scale=scale, xi=xi, exceedance_rate=rate)
        return LikelihoodRegion(fits, is_closed)

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        """It keeps the threshold: a new one could fall among resampled losses, which are tied."""
        losses = super().simulate_sample(sample, generator).losses
        excesses = losses[losses > self.threshold] - self.threshold
        return Sample(losses, exceedances=Exceedances(self.threshold, excesses))

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        span = windows.losses, windows.starts, windows.ends
        codes, fits = fit_windows(*span, first_windows(*span), DEFAULT_QUANTILE, new_search(1))
        threshold, scale, xi, rate, _ = fits.T[:, :, None]
        daily = cls(threshold=threshold, scale=scale, xi=xi, exceedance_rate=rate)
        return daily.tail_forecasts(windows, codes, fits[:, :4], has_mean=xi < 1.0)
