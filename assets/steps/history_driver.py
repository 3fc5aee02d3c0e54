"""What the histories over one period and over several share: their inputs, and where to resume."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...analytics.arrays import Integers
from ...analytics.books.past import BookPast
from ...analytics.forecasting.past import ForecastDays, SeriesPast, WindowRules, series_days
from ...analytics.forecasting.windows import HISTORY_OPTIONS
from ...analytics.models.sample import Options
from ...warehouse.building.rows import Row, Rows
from ...warehouse.building.step import Job, Since
from ...warehouse.settings import Settings
from .portfolios.history import read_held_days
from .signals import read_signals

# What `window_rules` reads, for a step to declare.
WINDOW_SETTINGS = (
    "returns",
    *(f"history.{name}" for name in ("window", "min_window", "confidences", *HISTORY_OPTIONS)),
)


def window_rules(settings: Settings) -> WindowRules:
    history, is_log = settings.history, settings.returns == "log"
    levels, options = np.array(history.confidences), Options(**history.estimator_options)
    return WindowRules(history.window, history.first_window, levels, is_log, options)


def series_past(job: Job, tails: list[Row], rules: WindowRules) -> SeriesPast:
    """From rows like those of `internal.history_inputs`, one for each tail."""
    first, losses = tails[0], {row["tail"]: row["losses"] for row in tails}
    ranges = first["ranges"] if first["ranges"].size else None
    is_absolute = first["value_kind"] != "prices"
    return SeriesPast(first["dates"], losses, ranges, rules, is_absolute, read_signals(job))


def book_past(job: Job, tails: list[Row], rules: WindowRules) -> BookPast | None:
    """From the inputs of `held_days_queries`. None unless they hold a book."""
    if not job.inputs["days"].num_rows:
        return None
    held = read_held_days(job.inputs, tails[0]["frequency"], read_signals(job))
    return BookPast(held, [row["tail"] for row in tails], rules)


def days_of(inputs: Row, rules: WindowRules, *, with_bars: bool) -> ForecastDays:
    """From a row of `internal.history_inputs`. Either tail will do, as they mirror each other."""
    if inputs["digests"].size:
        return ForecastDays(inputs["dates"], inputs["digests"])
    ranges = inputs["ranges"] if with_bars and inputs["ranges"].size else None
    return series_days(inputs["dates"], inputs["losses"], ranges, rules)


class Basis(NamedTuple):
    """What one model's rows are made from."""

    version: str  # of its code, and of all else that changes every row
    digests: Integers


def resumed_rows(
    stored: Mapping[str, Basis],
    wanted: Mapping[str, tuple[str, ForecastDays]],
    rows_from: Callable[[list[str], np.datetime64], Iterable[pa.Table]],
) -> Rows | Since:
    """Each wanted model's rows from its first changed day. A model that is not wanted loses all.

    Models that start from the same day run together, since they may share a filter.
    """
    since, by_start = dict.fromkeys([*stored, *wanted], datetime.date.min), defaultdict(list)
    for name, (version, days) in wanted.items():
        is_same = name in stored and stored[name].version == version
        if kept := days.unchanged_count(stored[name].digests) if is_same else 0:
            since[name] = days.as_of[kept - 1].item() + datetime.timedelta(1)
        if kept < days.as_of.size:
            by_start[days.as_of[kept]].append(name)
    parts = [part for start, names in by_start.items() for part in rows_from(names, start)]
    rows = pa.concat_tables(parts) if parts else []
    return Since(since, rows) if max(since.values()) > datetime.date.min else rows
