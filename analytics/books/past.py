"""A book's past: every window is that day's positions over their factors' earlier moves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..forecasting.history import run_length
from ..forecasting.past import ForecastDays, HorizonRun, Run, WindowRules
from ..models.base import Model
from ..signals import signal_digests
from .forecasts import Outlook, earned_as_losses, forecast_days, realized_losses
from .horizons import HorizonDays, earned_over
from .track import HeldDays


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
            day = self.outlook(number)
            if digests or day.date_indexes.size > self.rules.min_length or number == as_of.size - 1:
                digests.append(day.digest())
        return ForecastDays(as_of[-len(digests) :], np.array(digests))

    def outlook(self, day: int) -> Outlook:
        held, followed = self.held, (self.held.dates[day], self.held.returns[day])
        return Outlook(
            held.positions(day), held.frequency, held.as_of[day], self.rules.length, *followed
        )

    def forecasts(self, models: Sequence[type[Model]], start: np.datetime64) -> Iterator[Run]:
        held, rules = self.held, self.rules
        for numbers in self._batches(start):
            days = [self.outlook(number).day() for number in numbers]
            counts = np.array([min(day.returns.size, rules.length) for day in days])
            for tail in self.tails:
                losses = realized_losses(days, tail, is_log=rules.is_log)
                made = forecast_days(models, days, tail, rules)
                newest = days[-1].window(tail, rules) if np.isnat(held.dates[numbers[-1]]) else None
                yield Run(
                    tail, held.as_of[numbers], held.dates[numbers], losses, counts, made, newest
                )

    def horizon_forecasts(
        self, model: type[Model], horizons: Sequence[int], start: np.datetime64
    ) -> Iterator[HorizonRun]:
        for numbers in self._batches(start):
            days = HorizonDays([self.outlook(number) for number in numbers], horizons)
            for tail in self.tails:
                made = days.forecasts(model, tail, self.rules)
                yield HorizonRun(tail, self.held.as_of[numbers], made)

    def horizon_losses(
        self, horizon: int, start: np.datetime64
    ) -> Iterator[tuple[str, Dates, Dates, Floats]]:
        dates, earned = earned_over(self.held, horizon)
        has_ended = (self.held.as_of >= start) & ~np.isnat(dates)
        for tail in self.tails:
            losses = earned_as_losses(earned[has_ended], tail, is_log=self.rules.is_log)
            yield tail, self.held.as_of[has_ended], dates[has_ended], losses

    def signal_digests(self, as_of: Dates, horizon: int) -> Integers:
        market = self.held.market
        return signal_digests(as_of, market.signals, market.events, horizon)

    def _batches(self, start: np.datetime64) -> Iterator[list[int]]:
        """As many days at once as fit in memory."""
        wanted, size = np.flatnonzero(self.held.as_of >= start), run_length(self.rules.length)
        return (wanted[first : first + size].tolist() for first in range(0, wanted.size, size))
