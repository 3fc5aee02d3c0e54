"""The generalized extreme value distribution of block maxima."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Values
from ..caveats import Caveats, Stored, from_bits, join_warnings, small_sample
from ..forecasting.windows import Forecasts, Windows
from ..numerics import shape
from ..numerics.information import search_errors
from ..numerics.kernels.gev import (
    MIN_BLOCKS,
    SHORT_BLOCK_SIZE,
    fit_maxima,
    fit_windows,
    log_likelihood,
)
from ..numerics.newton import new_search
from ..numerics.profile_likelihood import gev_region, is_regular
from ..outcomes import FitError, require_fit
from .base import BlockRisk, Model
from .likelihood_region import LikelihoodRegion
from .observed import Observed, tail_grid
from .sample import Blocks, Options, Sample
from .thresholds import DEFAULT_QUANTILE

WINDOW_BLOCK_SIZE = 21


@dataclass(frozen=True, kw_only=True)
class Gev(Model):
    """The parameters describe the largest loss in a block of m periods.

    One period's distribution is the m-th root of the block's, so VaR is the block quantile at c^m.
    """

    name = "gev"
    parameter_names = ("location", "scale", "xi", "block_size")
    min_sample = MIN_BLOCKS
    free_parameters = 3
    fitted_to = "block_maxima"
    has_likelihood_region = True
    has_block_risk = True
    family = "gev"

    location: Values
    scale: Values
    xi: Values
    block_size: Values
    maxima: Floats | None = field(default=None, repr=False)

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        return cls.of_blocks(sample.blocks or _count_back(sample.losses, options.block_size))

    @classmethod
    def of_blocks(cls, blocks: Blocks) -> Self:
        n = blocks.maxima.size
        if n < MIN_BLOCKS:
            raise FitError("too_short", f"gev needs {MIN_BLOCKS} complete blocks; there are {n}.")
        fit = np.empty(4)
        caveats = require_fit(fit_maxima(blocks.maxima.copy(), new_search(3), fit))
        location, scale, xi, value = fit.tolist()
        return cls(
            n=n,
            location=location,
            scale=scale,
            xi=xi,
            block_size=blocks.mean_size,
            log_likelihood=value,
            caveats=caveats,
            maxima=blocks.maxima,
        )

    def block_quantile(self, confidence: Values) -> Values:
        """The loss that a whole block stays under with this probability."""
        return self.location + self.scale * shape.stretch(-np.log(-np.log(confidence)), self.xi)

    def block_risk(self, confidence: float) -> BlockRisk:
        warning = join_warnings(*self.caveats, *small_sample(self.n, confidence, "blocks"))
        return BlockRisk(self.block_quantile(confidence), self.block_size, warning)

    def block_log_density(self, maximum: Values) -> Values:
        gumbel = shape.unstretch((maximum - self.location) / self.scale, self.xi)
        return -np.log(self.scale) - (1.0 + self.xi) * gumbel - np.exp(-gumbel)

    def quantile(self, confidence: Values) -> Values:
        return self.location + self.scale * self._standard_quantile(confidence)

    def _standard_quantile(self, confidence: Values) -> Values:
        return shape.stretch(-np.log(-self.block_size * np.log(confidence)), self.xi)

    def cdf(self, loss: Values) -> Values:
        return np.exp(-self._rate_beyond(loss) / self.block_size)

    def block_cdf(self, maximum: Values) -> Values:
        return np.exp(-self._rate_beyond(maximum))

    def block_survival(self, maximum: Values) -> Values:
        return -np.expm1(-self._rate_beyond(maximum))

    def log_density(self, loss: Values) -> Values:
        """Of one period's loss."""
        gumbel = shape.unstretch((loss - self.location) / self.scale, self.xi)
        with np.errstate(over="ignore", invalid="ignore"):
            decay = (1.0 + self.xi) * gumbel + np.exp(-gumbel) / self.block_size
        return np.where(np.isfinite(gumbel), -np.log(self.scale * self.block_size) - decay, -np.inf)

    def _rate_beyond(self, loss: Values) -> Values:
        with np.errstate(over="ignore"):
            return np.exp(-shape.unstretch((loss - self.location) / self.scale, self.xi))

    def tail_mean(self, confidence: Values) -> Values:
        # The incomplete gamma function's series, which unlike its closed form is exact at xi = 0.
        reach, z = -np.log(confidence), self._standard_quantile(confidence)
        of_z, of_one, weight, k = 0.0, 0.0, reach, 1
        longest = largest = float(np.max(reach))
        while largest > 1e-17 * min(longest, 1.0):
            share = weight / (k - self.xi)
            of_z, of_one = of_z + share, of_one + share / k
            weight, largest, k = weight * reach / -k, largest * longest / k, k + 1
        total = z * of_z + of_one
        return self.location + self.scale * total / (1.0 - confidence)

    @property
    def has_light_tail(self) -> bool:
        return self.xi < 0.0

    @property
    def why_no_mean(self) -> str | None:
        return shape.why_no_mean(self.xi)

    def caveats_at(self, confidence: float) -> Caveats:
        return super().caveats_at(confidence) + from_bits(self._below_maxima(self.n, confidence))

    def _below_maxima(self, blocks: Values, confidence: Values) -> Values:
        is_below = (blocks > 0) & (blocks * confidence**self.block_size < 1.0)
        return Stored.BELOW_MAXIMA.bit * is_below

    @property
    def tail_index(self) -> float | None:
        return shape.tail_index(self.xi)

    def closed_form(self) -> dict[str, Values]:
        rate = self.block_size
        return {"location": self.location, "scale": self.scale, "xi": self.xi, "rate": rate}

    def standard_errors(self) -> dict[str, float]:
        if self.maxima is None or self.xi < shape.LOWEST_REGULAR_XI:
            return {}
        search = new_search(3)
        search["trial"][2] = self.xi
        log_likelihood((self.maxima - self.location) / self.scale, search)
        return search_errors(search, np.diag([self.scale, self.scale, 1.0]), self.parameter_names)

    def likelihood_region(self) -> LikelihoodRegion | None:
        if self.maxima is None or not is_regular(self.xi):
            return None
        location, scale, xi, is_closed = gev_region(self.maxima, self.location, self.scale, self.xi)
        fits = type(self)(location=location, scale=scale, xi=xi, block_size=self.block_size)
        return LikelihoodRegion(fits, is_closed)

    def observed(self, sample: Sample) -> Observed | None:
        if self.maxima is None:
            return None
        return Observed(np.sort(self.maxima), self.block_cdf, self.block_quantile)

    def density_grid(self, sample: Sample) -> Floats:
        return tail_grid(sample, self.quantile(DEFAULT_QUANTILE))

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        maxima = self.block_quantile(1.0 - generator.uniform(2.0**-53, 1.0, self.n))
        return Sample(sample.losses, blocks=Blocks(maxima, self.block_size))

    def bootstrap_sample(
        self, sample: Sample, resampled: Sample, generator: np.random.Generator
    ) -> Sample:
        """Shuffling the losses would change what a block's maximum is, so this draws maxima."""
        if self.maxima is None:
            return resampled
        blocks = Blocks(generator.choice(self.maxima, self.n), self.block_size)
        return Sample(sample.losses, blocks=blocks)

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        codes, fits = fit_windows(
            windows.losses, windows.starts, windows.ends, WINDOW_BLOCK_SIZE, new_search(3)
        )
        location, scale, xi, _, block_size = fits.T[:, :, None]
        daily = cls(location=location, scale=scale, xi=xi, block_size=block_size)
        pit = daily.cdf(windows.realized[:, None])[:, 0]
        body_pit = np.minimum(windows.empirical_pit, DEFAULT_QUANTILE)
        blocks = (windows.ends - windows.starts)[:, None] // block_size
        return Forecasts(
            outcome=codes,
            parameters=fits[:, [0, 1, 2, 4]],
            value_at_risk=daily.quantile(windows.confidences),
            expected_shortfall=np.where(xi < 1.0, daily.tail_mean(windows.confidences), np.nan),
            pit=np.where(pit > DEFAULT_QUANTILE, pit, body_pit),
            warnings=daily._below_maxima(blocks, windows.confidences),
        )


def _count_back(losses: Floats, size: int | None) -> Blocks:
    if size is None:
        has_months = losses.size >= MIN_BLOCKS * WINDOW_BLOCK_SIZE
        size = WINDOW_BLOCK_SIZE if has_months else SHORT_BLOCK_SIZE
    return Blocks(losses[losses.size % size :].reshape(-1, size).max(axis=1), float(size))
