"""The noncentral t: Student's t with one tail longer than the other."""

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
from ..numerics.kernels.skew_t import fit_windows
from ..numerics.kernels.student_t import NEARLY_NORMAL_DF
from ..numerics.newton import new_search
from ..numerics.smooth_cdf import smooth_cdf
from ..outcomes import OK, require_fit
from .base import WholeDistribution
from .moments import Moments
from .normal import LOG_ROOT_TWO_PI
from .sample import Options, Sample
from .student_t import StudentT, why_no_mean

_STEP = 0.1
_NODES = np.arange(-5.5, 2.75, _STEP)


@dataclass(frozen=True, kw_only=True)
class SkewT(WholeDistribution):
    """The noncentral t, by maximum likelihood. A positive noncentrality lengthens the loss tail.

    Loss = location + scale * (Z + noncentrality) / sqrt(chi-squared(df) / df).
    """

    name = "skew_t"
    parameter_names = ("location", "scale", "df", "noncentrality")
    free_parameters = 4

    location: Values
    scale: Values
    df: Values
    noncentrality: Values
    errors: dict[str, float] = field(default_factory=dict, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        n, search = sample.losses.size, new_search(4)
        codes, fits = fit_windows(sample.losses, np.array([0]), np.array([n]), search)
        caveats = require_fit(codes[0])
        location, scale, df, noncentrality, log_likelihood = fits[0].tolist()
        jacobian = np.diag([scale / math.exp(search["best"][1]), scale, df, 1.0])
        jacobian[0, [1, 3]] = -scale * noncentrality, -scale
        return cls(
            n=n,
            location=location,
            scale=scale,
            df=df,
            noncentrality=noncentrality,
            log_likelihood=log_likelihood,
            caveats=(Stored.NEARLY_NORMAL(),) if df > NEARLY_NORMAL_DF else caveats,
            errors=search_errors(search, jacobian, cls.parameter_names) if codes[0] == OK else {},
        )

    def quantile(self, confidence: Values) -> Values:
        return self.location + self.scale * special.nctdtrit(
            self.df, self.noncentrality, confidence
        )

    def cdf(self, loss: Values) -> Values:
        cdf = partial(_standard_cdf, self.df, self.noncentrality)
        z = (loss - self.location) / self.scale
        return cdf(z) if np.ndim(self.df) or np.ndim(self.noncentrality) else smooth_cdf(cdf, z)

    def tail_mean(self, confidence: Values) -> Values:
        return self._mean_beyond(self.quantile(confidence), confidence)

    def _mean_beyond(self, quantile: Values, confidence: Values) -> Values:
        """Given the chi-squared, the normal's partial mean has a density and a probability term."""
        df, shift, z = self.df, self.noncentrality, (quantile - self.location) / self.scale
        a, mean_chi = shift * z / np.sqrt(df + z**2), math.sqrt(2.0) * special.poch(0.5 * df, 0.5)
        log_weight = -0.5 * (shift**2 + (df - 1.0) * np.log1p(z**2 / df)) - LOG_ROOT_TWO_PI
        density_term = mean_chi * np.exp(log_weight + _chi_cumulant(df + 1.0, a))
        density_term -= a * np.exp(log_weight + _chi_cumulant(df, a))
        beyond = _standard_cdf(df - 1.0, -shift, -z * np.sqrt(1.0 - 1.0 / df))
        partial_mean = np.sqrt(df) / (df - 1.0) * (density_term + shift * mean_chi * beyond)
        return self.location + self.scale * partial_mean / (1.0 - confidence)

    def log_density(self, loss: Values) -> Values:
        z, shift = (loss - self.location) / self.scale, self.noncentrality
        central = StudentT(location=self.location, scale=self.scale, df=self.df).log_density(loss)
        tilt = _chi_cumulant(self.df + 1.0, shift * z / np.sqrt(self.df + z**2))
        return central + tilt - 0.5 * shift**2

    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats:
        draws = generator.normal(self.scale * self.noncentrality, self.scale, size)
        return self.location + draws * np.sqrt(self.df / generator.chisquare(self.df, size))

    @property
    def why_no_mean(self) -> str | None:
        return why_no_mean(self.df)

    def moments(self) -> Moments:
        df, shift = self.df, self.noncentrality
        of_normal = shift, shift**2 + 1.0, shift**3 + 3.0 * shift, shift**4 + 6.0 * shift**2 + 3.0
        raw = [
            moment * (0.5 * df) ** (k / 2) * special.poch(0.5 * df, -k / 2) if df > k else math.inf
            for k, moment in enumerate(of_normal, start=1)
        ]
        return Moments.from_raw(raw, self.location, self.scale)

    def standard_errors(self) -> dict[str, float]:
        return self.errors

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        codes, fits = fit_windows(windows.losses, windows.starts, windows.ends, new_search(4))
        location, scale, df, noncentrality, _ = fits.T[:, :, None]
        daily = cls(location=location, scale=scale, df=df, noncentrality=noncentrality)
        value_at_risk = daily.quantile(windows.confidences)
        shortfall = daily._mean_beyond(value_at_risk, windows.confidences)
        return Forecasts(
            outcome=codes,
            parameters=fits[:, :4],
            value_at_risk=value_at_risk,
            expected_shortfall=np.where(df > 1.0, shortfall, np.nan),
            pit=daily.cdf(windows.realized[:, None])[:, 0],
            warnings=Stored.NEARLY_NORMAL.bit * (df > NEARLY_NORMAL_DF),
        )


def _standard_cdf(df: Values, noncentrality: Values, z: Values) -> Values:
    probability = special.nctdtr(df, noncentrality, z)
    # scipy answers NaN far out in a thin tail, where the probability has rounded to 0 or 1.
    return np.where(
        np.isnan(probability) & (df > 0.0), np.heaviside(z - noncentrality, 0.5), probability
    )


def _chi_cumulant(freedom: Values, a: Values) -> Values:
    """log E exp(a R) for a chi variable R, by the trapezoid rule in log R about its mode.

    Unlike the search's power series, this keeps its digits however far out the point lies.
    """
    mode = 0.5 * (a + np.sqrt(a**2 + 4.0 * freedom))
    width = 1.0 / np.sqrt(freedom + mode**2)
    each_freedom, each_a, each_mode, each_width = (
        np.expand_dims(value, -1) for value in (freedom, a, mode, width)
    )
    offset = each_width * np.sinh(_NODES)
    rise = each_mode * np.expm1(offset)
    exponent = each_freedom * offset + rise * (each_a - each_mode - 0.5 * rise)
    integral = _STEP * width * (np.exp(exponent) * np.cosh(_NODES)).sum(axis=-1)
    peak = freedom * np.log(mode) + mode * (a - 0.5 * mode)
    at_zero = (0.5 * freedom - 1.0) * math.log(2.0) + special.gammaln(0.5 * freedom)
    return peak + np.log(integral) - at_zero
