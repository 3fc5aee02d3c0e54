"""All the past forecasts of one series and tail, side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Dates, Floats
from .tracks import Track


@dataclass(frozen=True)
class ForecastGrid:
    """Every model's past forecasts of one series and tail, on one calendar. NaN is no figure."""

    confidences: Floats
    dates: Dates
    loss: Floats
    pit: Floats  # by model and day
    value_at_risk: Floats  # by confidence, model and day
    expected_shortfall: Floats

    def days_between(self, first: np.datetime64, last: np.datetime64) -> slice:
        return slice(self.dates.searchsorted(first), self.dates.searchsorted(last, side="right"))

    def tracks(self, days: slice) -> Iterator[Track]:
        """One for each confidence and model, in that order."""
        loss, is_missing = self.loss[days], np.isnan(self.value_at_risk[:, :, days])
        for (level, model), has_gap in np.ndenumerate(is_missing.any(axis=2)):
            daily = (
                loss,
                self.value_at_risk[level, model, days],
                self.expected_shortfall[level, model, days],
                self.pit[model, days],
            )
            if has_gap:
                daily = tuple(values[~is_missing[level, model]] for values in daily)
            yield Track(float(self.confidences[level]), *daily)
