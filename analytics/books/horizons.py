"""A book over several periods: the holdings of each day, left untouched until the horizon ends."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats
from ..caveats import Stored
from ..forecasting.compounding import Compounding
from ..forecasting.horizon_history import HorizonForecasts, forecast_horizons
from ..forecasting.past import WindowRules
from ..forecasting.separate_windows import lay_out
from ..market.calendars import period_numbers
from ..models.base import Model
from .forecasts import Day, as_losses, rescaled_figures, restate, windows_of_days
from .track import HeldDays

_RUINED = outcomes.Outcome(
    "undefined",
    "These holdings would have lost everything over a span of the window, and that log loss is "
    'infinite. Set returns = "simple" for a figure.',
)


def earned_over(held: HeldDays, horizon: int) -> tuple[Dates, Floats]:
    """The date on which each day's horizon ends, and the simple return of its holdings by then.

    They are NaT and NaN until that date has a price.
    """
    market, count = held.market, held.as_of.size
    lasts = np.minimum(np.arange(count) + horizon - 1, count - 1)
    dates = held.dates[lasts]
    # While a book holds nothing it has no dates, so the holdings' own prices count the periods.
    gaps_before = np.append(0, np.cumsum(held.as_of[1:] != held.dates[:-1]))
    for day in np.flatnonzero(gaps_before[lasts] != gaps_before).tolist():
        own = market.dates[market.calendar(held.positions(day).sizes, held.frequency)]
        now = period_numbers(held.as_of[day : day + 1], held.frequency)
        later = own[period_numbers(own, held.frequency) > now]
        dates[day] = later[horizon - 1] if later.size >= horizon else np.datetime64("NaT", "D")
    known, returns = np.flatnonzero(~np.isnat(dates)), np.full(count, np.nan)
    returns[known] = held.earned_until(known, dates[known], horizon)
    return dates, returns


class Revalued(Protocol):
    """Positions with the past that they are revalued over, as in `Outlook`."""

    @property
    def has_contracts(self) -> bool: ...

    def day(self) -> Day: ...

    def spans(self, horizon: int) -> Floats: ...

    def stretched(self, horizon: int) -> tuple[Day, Floats]: ...


class HorizonDays:
    """Each day's window, and its returns over every span of each horizon.

    Shares have one window for all horizons. Contracts are revalued for each.
    """

    def __init__(self, outlooks: Sequence[Revalued], horizons: Sequence[int]) -> None:
        self._count, self._horizons = len(outlooks), horizons
        self._groups: list[tuple[list[int], Sequence[Day], dict[int, Sequence[Floats]]]] = []
        if numbers := [n for n, each in enumerate(outlooks) if not each.has_contracts]:
            spans = {h: [outlooks[n].spans(h) for n in numbers] for h in horizons}
            self._groups.append((numbers, [outlooks[n].day() for n in numbers], dict(spans)))
        if numbers := [n for n, each in enumerate(outlooks) if each.has_contracts]:
            for horizon in horizons:
                days, sums = zip(*(outlooks[n].stretched(horizon) for n in numbers), strict=True)
                self._groups.append((numbers, days, {horizon: sums}))

    def forecasts(
        self, model: type[Model], tail: str, rules: WindowRules
    ) -> dict[int, HorizonForecasts]:
        blank = [outcomes.OK] * self._count, rules.confidences.size
        found = {each: HorizonForecasts.without_figures(*blank) for each in self._horizons}
        for numbers, days, spans in self._groups:
            for horizon, index, row in _forecast(model, days, spans, tail, rules):
                for column, value in zip(found[horizon], row, strict=False):
                    column[numbers[index]] = value
        return found


def _forecast(
    model: type[Model],
    days: Sequence[Day],
    spans: dict[int, Sequence[Floats]],
    tail: str,
    rules: WindowRules,
) -> Iterator[tuple[int, int, tuple]]:
    """For each horizon and day, its row of `HorizonForecasts`, or only the outcome."""
    compounding = Compounding(rules.is_log, is_short=tail == "gain")
    for numbers, obstacles, windows in windows_of_days(days, tail, rules):
        codes, runs = lay_out(windows)
        codes = np.where(obstacles == outcomes.OK, codes, obstacles)
        for index in np.flatnonzero(codes != outcomes.OK):
            yield from ((h, numbers[index], (outcomes.OUTCOMES[codes[index]],)) for h in spans)
        for indexes, run in runs:
            fitted = [numbers[index] for index in indexes]
            sums = {horizon: np.full(run.losses.size, np.nan) for horizon in spans}
            for horizon, returns in spans.items():
                for number, start in zip(fitted, run.starts, strict=True):
                    own = as_losses(returns[number], tail, is_log=rules.is_log)
                    sums[horizon][start : start + own.size] = own
            made = forecast_horizons(
                model, run, list(spans), compounding, sums, is_stretched=bool(days[0].restatement)
            )
            for horizon, rows in made.items():
                for number, row in zip(fitted, zip(*rows, strict=True), strict=True):
                    is_ruined = rules.is_log and (spans[horizon][number] <= -1.0).any()
                    row = (
                        (_RUINED,)
                        if is_ruined
                        else _restated(row, days[number], model, tail, rules)
                    )
                    yield horizon, number, row


def _restated(row: tuple, day: Day, model: type[Model], tail: str, rules: WindowRules) -> tuple:
    if not day.restatement:
        return row
    if day.rescaled is not None and model.follows_volatility and row[0].status == "ok":
        bits = np.full(rules.confidences.size, Stored.FLAT_PAYOFF.bit)
        row = outcomes.OUTCOMES[outcomes.OK], row[1], bits, *rescaled_figures(day, tail, rules)[0]
    (figures,), (is_beyond,) = restate(np.array([row[-2:]]), day.restatement, tail, rules)
    return (outcomes.OUTCOMES[outcomes.BEYOND_POSITION],) if is_beyond else (*row[:-2], *figures)
