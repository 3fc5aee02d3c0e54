"""Student's t with a location and a scale."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Floats, Values
from ..caveats import Stored
from ..forecasting.windows import Forecasts, Windows
from ..numerics.information import search_errors
from ..numerics.kernels.student_t import NEARLY_NORMAL_DF, fit_windows, log_likelihood
from ..numerics.newton import new_search
from ..numerics.smooth_cdf import smooth_cdf
from ..outcomes import require_fit
from .base import WholeDistribution
from .moments import Moments
from .sample import Options, Sample


@dataclass(frozen=True, kw_only=True)
class StudentT(WholeDistribution):
    """Maximum likelihood. The tail index is df."""

    name = "student_t"
    parameter_names = ("location", "scale", "df")
    free_parameters = 3

    location: Values
    scale: Values
    df: Values
    losses: Floats | None = field(default=None, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        return sample.shared(cls._maximize)  # it is the body of `spliced` too

    @classmethod
    def _maximize(cls, sample: Sample) -> Self:
        n = sample.losses.size
        codes, fits = fit_windows(sample.losses, np.array([0]), np.array([n]), new_search(3))
        caveats = require_fit(codes[0])
        location, scale, df, value = fits[0].tolist()
        if df > NEARLY_NORMAL_DF:
            caveats = (Stored.NEARLY_NORMAL(),)
        return cls(
            n=n,
            location=location,
            scale=scale,
            df=df,
            log_likelihood=value,
            caveats=caveats,
            losses=sample.losses,
        )

    def quantile(self, confidence: Values) -> Values:
        return self.location + self.scale * special.stdtrit(self.df, confidence)

    def cdf(self, loss: Values) -> Values:
        cdf, z = partial(special.stdtr, self.df), (loss - self.location) / self.scale
        return cdf(z) if np.ndim(self.df) else smooth_cdf(cdf, z)

    def tail_mean(self, confidence: Values) -> Values:
        return self._mean_beyond(self.quantile(confidence), confidence)

    def _mean_beyond(self, quantile: Values, confidence: Values) -> Values:
        z = (quantile - self.location) / self.scale
        density = self.scale * np.exp(self.log_density(quantile))
        excess = density / (1.0 - confidence) * (self.df + z**2) / (self.df - 1.0)
        return self.location + self.scale * excess

    def log_density(self, loss: Values) -> Values:
        z = (loss - self.location) / self.scale
        constant = special.betaln(0.5, 0.5 * self.df) + np.log(self.scale * np.sqrt(self.df))
        return -0.5 * (self.df + 1.0) * np.log1p(z**2 / self.df) - constant

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        return self.location + self.scale * generator.standard_t(self.df, size)

    @property
    def why_no_mean(self) -> str | None:
        return why_no_mean(self.df)

    def moments(self) -> Moments:
        df = self.df
        return Moments(
            self.location if df > 1.0 else math.inf,
            self.scale * math.sqrt(df / (df - 2.0)) if df > 2.0 else math.inf,
            6.0 / (df - 4.0) if df > 4.0 else math.inf,
            0.0 if df > 3.0 else math.inf,
        )

    def standard_errors(self) -> dict[str, float]:
        if self.losses is None:
            return {}
        search, z = new_search(3), (self.losses - self.location) / self.scale
        search["trial"][2] = math.log(self.df)
        log_likelihood(z, np.empty(z.size), search)
        search["hessian"][2, 2] -= search["gradient"][2]  # in df itself, which may be on its bound
        sizes = [self.scale, self.scale, self.df][: 3 if self.df <= NEARLY_NORMAL_DF else 2]
        return search_errors(search, np.diag(sizes), self.parameter_names)

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        codes, fits = fit_windows(windows.losses, windows.starts, windows.ends, new_search(3))
        location, scale, df, _ = fits.T[:, :, None]
        daily = cls(location=location, scale=scale, df=df)
        value_at_risk = daily.quantile(windows.confidences)
        shortfall = daily._mean_beyond(value_at_risk, windows.confidences)
        return Forecasts(
            outcome=codes,
            parameters=fits[:, :3],
            value_at_risk=value_at_risk,
            expected_shortfall=np.where(df > 1.0, shortfall, np.nan),
            pit=daily.cdf(windows.realized[:, None])[:, 0],
            warnings=Stored.NEARLY_NORMAL.bit * (df > NEARLY_NORMAL_DF),
        )


def why_no_mean(df: float) -> str | None:
    return f"The mean is infinite: df is {df:.3g}, not above 1." if df <= 1.0 else None
