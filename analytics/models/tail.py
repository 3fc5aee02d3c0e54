"""What the models of the tail alone share."""

from abc import abstractmethod

import numpy as np

from ..arrays import Floats, Integers, Values
from ..forecasting.windows import Forecasts, Windows
from .base import Model
from .observed import Observed, tail_grid
from .sample import Sample


class TailModel(Model):
    """A model of the losses above a point, which says nothing of those below."""

    @property
    @abstractmethod
    def tail_start(self) -> float:
        """The quantile at the lowest confidence."""

    @abstractmethod
    def log_density(self, loss: Values) -> Values:
        """Of one period's loss, within the tail."""

    def observed(self, sample: Sample) -> Observed | None:
        tail, start = sample.above(self.tail_start), self.lowest_confidence
        if not tail.size:
            return None
        return Observed(
            tail,
            lambda loss: (self.cdf(loss) - start) / (1.0 - start),
            lambda probability: self.quantile(start + probability * (1.0 - start)),
        )

    def density_grid(self, sample: Sample) -> Floats | None:
        return tail_grid(sample, self.tail_start)

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        """The tail comes from the fit, and the losses below it are resampled."""
        n = sample.losses.size
        body = sample.ascending[: max(n - sample.above(self.tail_start).size, 1)]
        levels, losses = generator.random(n), generator.choice(body, n)
        in_tail = levels > self.lowest_confidence
        losses[in_tail] = self.quantile(levels[in_tail])
        return Sample(losses)

    def tail_forecasts(
        self, windows: Windows, codes: Integers, parameters: Floats, *, has_mean: Values
    ) -> Forecasts:
        """The history of a model whose parameters are columns, with a row for each window."""
        levels, realized = windows.confidences, windows.realized[:, None]
        in_tail = levels >= self.lowest_confidence - 1e-12
        body_pit = np.minimum(windows.empirical_pit[:, None], self.lowest_confidence)
        return Forecasts(
            outcome=codes,
            parameters=parameters,
            value_at_risk=np.where(in_tail, self.quantile(levels), np.nan),
            expected_shortfall=np.where(has_mean, self.tail_mean(levels), np.nan),
            pit=np.where(realized > self.tail_start, self.cdf(realized), body_pit)[:, 0],
        )
