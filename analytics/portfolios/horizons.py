"""A book over several periods: the holdings of each day, left untouched until the horizon ends."""

import numpy as np

from .. import outcomes
from ..arrays import Dates, Floats
from ..calendars import period_numbers
from ..forecasting.compounding import Compounding
from ..forecasting.horizon_history import HorizonForecasts, forecast_horizons
from ..forecasting.past import WindowRules
from ..forecasting.separate_windows import lay_out
from ..models.base import Model
from .forecasts import Day, HeldDays, as_losses, windows_of_days
from .track import earned_between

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
    for day in np.flatnonzero(gaps_before[lasts] != gaps_before):
        own = market.dates[market.calendar(held.weights[day], held.frequency)]
        now = period_numbers(held.as_of[day : day + 1], held.frequency)
        later = own[period_numbers(own, held.frequency) > now]
        dates[day] = later[horizon - 1] if later.size >= horizon else np.datetime64("NaT", "D")
    is_known, returns = ~np.isnat(dates), np.full(count, np.nan)
    date_indexes = market.date_index(held.as_of[is_known]), market.date_index(dates[is_known])
    returns[is_known] = earned_between(market, held.weights[is_known].T, *date_indexes)
    return dates, returns


def forecast_held_horizons(
    model: type[Model],
    days: list[Day],
    spans: dict[int, list[Floats]],
    tail: str,
    rules: WindowRules,
) -> dict[int, HorizonForecasts]:
    """`spans` holds, by horizon, each day's returns over every span of its window."""
    obstacles, windows = windows_of_days(days, tail, rules)
    codes, runs = lay_out(windows)
    codes = np.where(obstacles == outcomes.OK, codes, obstacles)
    found = {
        each: HorizonForecasts.without_figures(codes, rules.confidences.size) for each in spans
    }
    compounding = Compounding(rules.is_log, is_short=tail == "gain")
    for numbers, run in runs:
        sums = {horizon: np.full(run.losses.size, np.nan) for horizon in spans}
        for horizon, returns in spans.items():
            for number, start in zip(numbers, run.starts, strict=True):
                own = as_losses(returns[number], tail, is_log=rules.is_log)
                sums[horizon][start : start + own.size] = own
        for horizon, made in forecast_horizons(model, run, list(spans), compounding, sums).items():
            result = found[horizon]
            for row, number in enumerate(numbers):
                if rules.is_log and (spans[horizon][number] <= -1.0).any():
                    result.outcomes[number] = _RUINED
                    continue
                for column, values in zip(result, made, strict=True):
                    column[number] = values[row]
    return found
