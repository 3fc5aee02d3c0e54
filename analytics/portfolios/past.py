"""A book's past: every window is that day's weights over the holdings' earlier returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Dates, Floats
from ..forecasting.history import run_length
from ..forecasting.past import ForecastDays, HorizonRun, Run, WindowRules
from ..models.base import Model
from .forecasts import Day, HeldDays, earned_as_losses, forecast_days, realized_losses
from .horizons import earned_over, forecast_held_horizons


@dataclass(frozen=True)
class BookPast:
    """See `forecasting.past.Past`."""

    held: HeldDays
    tails: Sequence[str]
    rules: WindowRules

    def days(self) -> ForecastDays:
        """From the first day with a long enough window. The newest is always among them."""
        as_of, digests = self.held.as_of, []
        for number in range(as_of.size):
            day = self.held.day(number, self.rules.length)
            if digests or day.returns.size >= self.rules.min_length or number == as_of.size - 1:
                digests.append(day.digest())
        return ForecastDays(as_of[-len(digests) :], np.array(digests))

    def forecasts(self, models: Sequence[type[Model]], start: np.datetime64) -> Iterator[Run]:
        held, rules = self.held, self.rules
        for numbers, days in self._batches(start):
            counts = np.array([min(day.returns.size, rules.length) for day in days])
            for tail in self.tails:
                losses = realized_losses(days, tail, is_log=rules.is_log)
                made = forecast_days(models, days, tail, rules)
                newest = days[-1].window(tail, rules) if np.isnat(days[-1].date) else None
                yield Run(
                    tail, held.as_of[numbers], held.dates[numbers], losses, counts, made, newest
                )

    def horizon_forecasts(
        self, model: type[Model], horizons: Sequence[int], start: np.datetime64
    ) -> Iterator[HorizonRun]:
        held, length = self.held, self.rules.length
        for numbers, days in self._batches(start):
            ends = list(
                zip(held.weights[numbers], held.market.date_index(held.as_of[numbers]), strict=True)
            )
            spans = {
                horizon: [
                    held.market.span_returns(weights, held.frequency, end, length, horizon)
                    for weights, end in ends
                ]
                for horizon in horizons
            }
            for tail in self.tails:
                made = forecast_held_horizons(model, days, spans, tail, self.rules)
                yield HorizonRun(tail, held.as_of[numbers], made)

    def horizon_losses(
        self, horizon: int, start: np.datetime64
    ) -> Iterator[tuple[str, Dates, Dates, Floats]]:
        dates, earned = earned_over(self.held, horizon)
        has_ended = (self.held.as_of >= start) & ~np.isnat(dates)
        for tail in self.tails:
            losses = earned_as_losses(earned[has_ended], tail, is_log=self.rules.is_log)
            yield tail, self.held.as_of[has_ended], dates[has_ended], losses

    def _batches(self, start: np.datetime64) -> Iterator[tuple[list[int], list[Day]]]:
        """As many days at once as fit in memory."""
        wanted, size = np.flatnonzero(self.held.as_of >= start), run_length(self.rules.length)
        for first in range(0, wanted.size, size):
            numbers = wanted[first : first + size].tolist()
            yield numbers, [self.held.day(number, self.rules.length) for number in numbers]
