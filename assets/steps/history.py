"""Refits each model on the trailing window, for every day that has not been forecast yet."""

import datetime

import numpy as np
import pyarrow as pa

from ...analytics import outcomes
from ...analytics.forecasting.history import forecast_histories
from ...analytics.forecasting.windows import Forecasts, Windows
from ...analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS
from ...warehouse.building.rows import Row, nullable, records, repeated
from ...warehouse.building.step import Job, Models, Results, SeriesStep, Since
from ...warehouse.settings import Settings
from ...warehouse.settings.history import History

_LOSSES = """
with own_losses as (
    select symbol, tail, list(date order by date) as dates, list(loss order by date) as losses
    from losses
    inner join series using (symbol, frequency)
    where list_contains(getvariable('tails'), tail)
    group by all
)
select symbol, tail, last_date, dates, losses
from series
cross join (select unnest(getvariable('tails')) as tail)
left join own_losses using (symbol, tail)
order by symbol, tail
"""


def history_models(settings: Settings) -> Models:
    """The models that the settings give a history, in the registry's order."""
    chosen = DEFAULT_HISTORY_MODELS if settings.history.models is None else settings.history.models
    return {name: model for name, model in MODELS.items() if name in chosen}


def forecast_series(job: Job) -> Results:
    history, models = job.settings.history, job.models
    tails = list(records(job.inputs["losses"]))
    if not tails or not models:
        return {}
    if tails[0]["losses"].size < history.first_window:
        return {"internal.forecasts": [_too_short(t, m, history) for t in tails for m in models]}

    before = list(records(job.inputs["forecast_from"]))
    unchanged = _unchanged_count(tails[0], before)
    stored = (
        dict(zip(before[0]["models"], before[0]["model_hashes"], strict=True)) if before else {}
    )
    resumed = [name for name in models if unchanged and stored.get(name) == job.model_hashes[name]]
    # New, changed and dropped models lose all their rows.
    since = {name: datetime.date.min for name in (*stored, *models) if name not in resumed}
    parts = _forecast(job, tails, [name for name in models if name not in resumed], first_end=0)
    if resumed and not unchanged == tails[0]["losses"].size == before[0]["losses"].size:
        # The forecast made on the last unchanged day is made again: the loss beside it may differ.
        since |= dict.fromkeys(resumed, tails[0]["dates"][unchanged - 1].item())
        parts += _forecast(job, tails, resumed, first_end=unchanged)
    rows = pa.concat_tables(parts) if parts else []
    made_with = {"models": list(models), "model_hashes": list(job.model_hashes.values())}
    inputs = job.inputs["losses"]
    for name, values in made_with.items():
        inputs = inputs.append_column(name, pa.array([values] * len(tails)))
    return {
        "internal.forecasts": Since(since, rows) if resumed else rows,
        "internal.history_inputs": inputs,
    }


def _forecast(job: Job, tails: list[Row], names: list[str], first_end: int) -> list[pa.Table]:
    history, parts = job.settings.history, []
    for tail in tails if names else ():
        windows = Windows(
            losses=tail["losses"],
            dates=tail["dates"],
            confidences=np.array(history.confidences),
            length=history.window,
            min_length=history.first_window,
            first_end=first_end,
        )
        histories = forecast_histories([job.models[name] for name in names], windows)
        parts += [
            _forecast_rows(tail, name, windows, forecasts)
            for name, forecasts in zip(names, histories, strict=True)
        ]
    return parts


def _unchanged_count(now: Row, before: list[Row]) -> int:
    """How many of the oldest losses are as they were. The tails mirror each other."""
    for old in before:
        if old["tail"] == now["tail"]:
            n = min(old["losses"].size, now["losses"].size)
            same = (old["losses"][:n] == now["losses"][:n]) & (old["dates"][:n] == now["dates"][:n])
            return n if same.all() else int(same.argmin())
    return 0


def _forecast_rows(tail: Row, model: str, windows: Windows, forecasts: Forecasts) -> pa.Table:
    days = windows.ends.size
    return pa.table(
        {
            "symbol": repeated(tail["symbol"], days),
            "tail": repeated(tail["tail"], days),
            "model": repeated(model, days),
            "as_of": windows.dates[windows.ends - 1],
            "date": nullable(np.append(windows.dates, np.datetime64("NaT", "D"))[windows.ends]),
            "loss": nullable(windows.realized),
            "pit": nullable(forecasts.pit),
            "n": (windows.ends - windows.starts).astype(np.int32),
            "outcome": forecasts.outcome,
            "confidences": nullable(np.tile(windows.confidences, (days, 1))),
            "value_at_risk": nullable(forecasts.value_at_risk),
            "expected_shortfall": nullable(forecasts.expected_shortfall),
            "parameters": nullable(forecasts.parameters),
        }
    )


def _too_short(tail: Row, model: str, history: History) -> Row:
    return {
        "symbol": tail["symbol"],
        "tail": tail["tail"],
        "model": model,
        "as_of": tail["last_date"],
        "outcome": outcomes.TOO_SHORT,
        "confidences": history.confidences,
    }


STEPS = [
    SeriesStep(
        tables=("internal.forecasts", "internal.history_inputs"),
        inputs={"losses": _LOSSES, "forecast_from": "select * from internal.history_inputs"},
        settings=("history.window", "history.min_window", "history.confidences"),
        models=history_models,
        compute=forecast_series,
    )
]
