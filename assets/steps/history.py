"""Refits each model on the trailing window, for every day that has not been forecast yet."""

import datetime
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...analytics import outcomes
from ...analytics.arrays import Floats
from ...analytics.forecasting.history import forecast_in_runs, run_length
from ...analytics.forecasting.windows import Windows
from ...analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS
from ...analytics.portfolios.forecasts import Day, forecast_days, realized_losses
from ...warehouse.building.rows import Row, nullable, records
from ...warehouse.building.step import Job, Models, Results, SeriesStep, Since
from ...warehouse.settings import Settings
from .bar_ranges import BARS, read_ranges
from .forecast_rows import forecast_rows
from .portfolios.history import WINDOW_SETTINGS, read_held_days, window_rules

# In no order, since numpy sorts them far sooner.
_LOSSES = """
with own_losses as (
    select symbol, frequency, tail, list(date) as dates, list(loss) as losses
    from losses
    where list_contains(getvariable('tails'), tail)
    group by all
)
select symbol, tail, frequency, value_kind, last_date, dates, losses
from series
cross join (select unnest(getvariable('tails')) as tail)
left join own_losses using (symbol, frequency, tail)
order by symbol, tail
"""


def history_models(settings: Settings) -> Models:
    """The models that the settings give a history, in the registry's order."""
    chosen = DEFAULT_HISTORY_MODELS if settings.history.models is None else settings.history.models
    return {name: model for name, model in MODELS.items() if name in chosen}


class _Update(NamedTuple):
    """New forecasts, and what the whole history is now made from."""

    parts: list[pa.Table]
    # The `as_of` from which each resumed model loses its stored rows, unless it keeps them all.
    since: dict[str, datetime.date]
    inputs: list[Row]


def forecast_series(job: Job) -> Results:
    job = _at_desks_confidences(job)
    history, models = job.settings.history, job.models
    tails = [_oldest_first(tail) for tail in records(job.inputs["losses"])]
    if not tails or not models:
        return {}
    is_book = bool(job.inputs["days"].num_rows)
    if not is_book and tails[0]["losses"].size < history.first_window:
        keys = [{"symbol": job.symbol, "tail": tail["tail"]} for tail in tails]
        too_short = {"as_of": tails[0]["last_date"], "outcome": outcomes.TOO_SHORT}
        return {
            "internal.forecasts": [key | too_short | {"model": m} for key in keys for m in models],
            "internal.history_inputs": [key | {"confidences": history.confidences} for key in keys],
        }

    before = next(records(job.inputs["forecast_from"]), None)
    if (
        before is None
        or not before["digests" if is_book else "losses"].size
        or before["value_kind"] != tails[0]["value_kind"]
    ):
        before, stored = None, {}
    else:
        stored = dict(zip(before["models"], before["model_hashes"], strict=True))
    resumed = [name for name in models if stored.get(name) == job.model_hashes[name]]
    update = (_update_book if is_book else _update_series)(job, tails, before, resumed)
    # New, changed and dropped models lose all their rows.
    since = {name: datetime.date.min for name in (*stored, *models) if name not in resumed}
    since |= update.since
    rows = pa.concat_tables(update.parts) if update.parts else []
    made_with = {"models": list(models), "model_hashes": list(job.model_hashes.values())}
    made_with |= {"value_kind": tails[0]["value_kind"], "confidences": history.confidences}
    return {
        "internal.forecasts": Since(since, rows) if resumed else rows,
        "internal.history_inputs": [row | made_with for row in update.inputs],
    }


def _oldest_first(tail: Row) -> Row:
    order = np.argsort(tail["dates"].view(np.int64), stable=True)
    return tail | {"dates": tail["dates"][order], "losses": tail["losses"][order]}


def _at_desks_confidences(job: Job) -> Job:
    """A desk is also forecast at the confidences that it reports, so that they can be compared."""
    if not (added := job.inputs["desk_confidences"]["confidence"].to_pylist()):
        return job
    history = job.settings.history
    history = history.model_copy(update={"confidences": sorted([*history.confidences, *added])})
    # Forecasts that were stored for other confidences must not be resumed.
    hashes = {name: f"{code} {added}" for name, code in job.model_hashes.items()}
    settings = job.settings.model_copy(update={"history": history})
    return replace(job, settings=settings, model_hashes=hashes)


def _update_series(job: Job, tails: list[Row], before: Row | None, resumed: list[str]) -> _Update:
    """Every window is a stretch of the series' own losses."""
    dates, since = tails[0]["dates"], {}
    ranges = read_ranges(job, tails[0]["frequency"], dates)
    tails = [tail | {"ranges": ranges} for tail in tails]
    # Models that start from the same day run together, since they may share a filter.
    by_first_end = defaultdict(list)
    count_unchanged = cache(partial(unchanged_count, tails[0], before or {}))
    for name, model in job.models.items():
        if not before or name not in resumed:
            by_first_end[0].append(name)
            continue
        unchanged = count_unchanged(with_bars=model.reads_bars)
        if not unchanged == dates.size == before["losses"].size:
            # The last unchanged day's forecast is made again: the loss beside it may differ.
            since[name] = dates[unchanged - 1].item() if unchanged else datetime.date.min
            by_first_end[unchanged].append(name)
    parts = [part for end, names in by_first_end.items() for part in _slide(job, tails, names, end)]
    common = {"ranges": None if ranges is None else nullable(ranges).to_pylist()}
    kept = ("symbol", "tail", "dates", "losses")
    return _Update(parts, since, [{key: t[key] for key in kept} | common for t in tails])


def _slide(job: Job, tails: list[Row], names: list[str], first_end: int) -> list[pa.Table]:
    history, parts = job.settings.history, []
    for tail in tails:
        windows = Windows(
            losses=tail["losses"],
            dates=tail["dates"],
            confidences=np.array(history.confidences),
            length=history.window,
            min_length=history.first_window,
            first_end=first_end,
            ranges=tail["ranges"],
            options=window_rules(job.settings).options,
        )
        days = {
            "as_of": windows.dates[windows.ends - 1],
            "date": np.append(windows.dates, np.datetime64("NaT", "D"))[windows.ends],
            "loss": windows.realized,
            "n": windows.ends - windows.starts,
        }
        histories, newest = forecast_in_runs([job.models[name] for name in names], windows)
        by_model = dict(zip(names, histories, strict=True))
        parts.append(forecast_rows(job, tail["tail"], days, by_model, newest))
    return parts


def unchanged_count(now: Row, old: Row, *, with_bars: bool) -> int:
    """How many of the oldest periods are as they were. The tails mirror each other."""
    n = min(old["losses"].size, now["losses"].size)
    same = (old["losses"][:n] == now["losses"][:n]) & (old["dates"][:n] == now["dates"][:n])
    if with_bars:
        same &= _comparable(old["ranges"], n) == _comparable(now["ranges"], n)
    return n if same.all() else int(same.argmin())


def _comparable(ranges: Floats | None, count: int) -> Floats:
    """The first ranges, with zero for no bar."""
    return np.zeros(count) if ranges is None or not ranges.size else np.nan_to_num(ranges[:count])


def _update_book(job: Job, tails: list[Row], before: Row | None, resumed: list[str]) -> _Update:
    """Every window is that day's weights over the holdings' past returns."""
    rules = window_rules(job.settings)
    held = read_held_days(job.inputs["days"], job.inputs["members"], tails[0]["frequency"])
    stored = before["digests"].tolist() if before else []
    fresh = [name for name in job.models if name not in resumed]
    days = held.days(rules)
    parts, as_of, digests, unchanged = [], [], [], 0
    while batch := list(islice(days, run_length(rules.length))):
        first = len(digests)
        as_of += [day.as_of for day in batch]
        digests += [day.digest() for day in batch]
        while (
            unchanged < min(len(stored), len(digests)) and stored[unchanged] == digests[unchanged]
        ):
            unchanged += 1
        kept = max(unchanged - first, 0)
        parts += _separately(job, tails, fresh, batch[:kept])
        parts += _separately(job, tails, list(job.models), batch[kept:])
    since: dict[str, Any] = {}
    if before and unchanged < len(stored):
        since = dict.fromkeys(resumed, before["dates"][unchanged].item())
    columns = {"dates": np.array(as_of), "digests": digests}
    return _Update(
        parts, since, [{"symbol": job.symbol, "tail": t["tail"]} | columns for t in tails]
    )


def _separately(job: Job, tails: list[Row], names: list[str], batch: list[Day]) -> list[pa.Table]:
    rules, parts = window_rules(job.settings), []
    for tail in [row["tail"] for row in tails] if names and batch else ():
        days = {
            "as_of": np.array([day.as_of for day in batch]),
            "date": np.array([day.date for day in batch]),
            "loss": realized_losses(batch, tail, is_log=rules.is_log),
            "n": np.array([min(day.returns.size, rules.length) for day in batch]),
        }
        histories = forecast_days([job.models[name] for name in names], batch, tail, rules)
        newest = batch[-1].window(tail, rules) if np.isnat(batch[-1].date) else None
        by_model = dict(zip(names, histories, strict=True))
        parts.append(forecast_rows(job, tail, days, by_model, newest))
    return parts


STEPS = [
    SeriesStep(
        tables=("internal.forecasts", "internal.history_inputs"),
        inputs={
            "losses": _LOSSES,
            "bars": BARS,
            "days": "from internal.portfolio_days where not is_own_window order by symbol, as_of",
            "members": "from internal.portfolio_members",
            "desk_confidences": """
                select symbol, confidence from internal.reported_records
                where is_desks_own order by all
            """,
            "forecast_from": "from internal.history_inputs order by symbol, tail",
        },
        settings=WINDOW_SETTINGS,
        models=history_models,
        compute=forecast_series,
    )
]
