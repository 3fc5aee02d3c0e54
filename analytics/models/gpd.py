"""The generalized Pareto distribution of the excesses over a threshold."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .. import shape
from ..arrays import Floats, Values
from ..information import observed_errors
from ..kernels.gpd import MIN_EXCEEDANCES, fit_excesses, fit_windows
from ..model import Model
from ..newton import new_search
from ..outcomes import FitError, require_fit
from ..sample import Options, Sample
from ..sorted_window import first_window
from ..thresholds import DEFAULT_QUANTILE, find_exceedances
from ..windows import Forecasts, Windows


@dataclass(frozen=True, kw_only=True)
class Gpd(Model):
    """Peaks over a threshold, by maximum likelihood. It says nothing below the threshold."""

    name = "gpd"
    parameter_names = ("threshold", "scale", "xi", "exceedance_rate")
    min_sample = MIN_EXCEEDANCES
    free_parameters = 2

    threshold: Values
    scale: Values
    xi: Values
    exceedance_rate: Values
    excesses: Floats | None = field(default=None, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        tail = sample.exceedances or find_exceedances(sample.losses, options.threshold)
        n = tail.excesses.size
        if n < MIN_EXCEEDANCES:
            reason = f"gpd needs {MIN_EXCEEDANCES} losses above its threshold; there are {n}."
            raise FitError("too_short", reason)
        code, scale, xi, log_likelihood = fit_excesses(
            tail.excesses.copy(), np.empty(n), new_search(1)
        )
        return cls(
            warning=require_fit(code),
            n=n,
            threshold=tail.threshold,
            scale=scale,
            xi=xi,
            exceedance_rate=n / sample.losses.size,
            log_likelihood=log_likelihood,
            excesses=tail.excesses,
        )

    def quantile(self, confidence: Values) -> Values:
        log_rarity = np.log(self.exceedance_rate / (1.0 - confidence))
        return self.threshold + self.scale * shape.stretch(log_rarity, self.xi)

    def cdf(self, loss: Values) -> Values:
        z = np.maximum(loss - self.threshold, 0.0) / self.scale
        return 1.0 - self.exceedance_rate * np.exp(-shape.unstretch(z, self.xi))

    def tail_mean(self, confidence: Values) -> Values:
        quantile = self.quantile(confidence)
        return quantile + (self.scale + self.xi * (quantile - self.threshold)) / (1.0 - self.xi)

    def excess_log_density(self, excess: Values) -> Values:
        return -np.log(self.scale) - (1.0 + self.xi) * shape.unstretch(excess / self.scale, self.xi)

    @property
    def lowest_confidence(self) -> float:
        return 1.0 - self.exceedance_rate

    @property
    def why_no_mean(self) -> str | None:
        return shape.why_no_mean(self.xi)

    def standard_errors(self) -> dict[str, float]:
        if self.xi < shape.LOWEST_REGULAR_XI:
            return {}
        sizes = {"scale": self.scale, "xi": 1.0}
        return observed_errors(self, lambda fit: fit.excess_log_density(self.excesses).sum(), sizes)

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        span = windows.losses, windows.starts, windows.ends
        codes, fits = fit_windows(*span, first_window(*span), DEFAULT_QUANTILE, new_search(1))
        threshold, scale, xi, rate, _ = fits.T[:, :, None]
        daily = cls(threshold=threshold, scale=scale, xi=xi, exceedance_rate=rate)
        levels, realized = windows.confidences, windows.realized[:, None]
        in_tail = levels >= daily.lowest_confidence - 1e-12
        body_pit = np.minimum(windows.empirical_pit[:, None], daily.lowest_confidence)
        return Forecasts(
            outcome=codes,
            parameters=fits[:, :4],
            value_at_risk=np.where(in_tail, daily.quantile(levels), np.nan),
            expected_shortfall=np.where(xi < 1.0, daily.tail_mean(levels), np.nan),
            pit=np.where(realized > threshold, daily.cdf(realized), body_pit)[:, 0],
        )
