"""Refits each model on the trailing window, for every day that has not been forecast yet."""

import numpy as np
import pyarrow as pa

from ...analytics import outcomes
from ...analytics.forecasting.history import forecast_histories
from ...analytics.forecasting.windows import Forecasts, Windows
from ...analytics.models.registry import DEFAULT_HISTORY_MODELS, MODELS
from ...warehouse.building.rows import Row, nullable, records, repeated
from ...warehouse.building.step import Job, Results, SeriesStep, Since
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


def forecast_series(job: Job) -> Results:
    history = job.settings.history
    models = DEFAULT_HISTORY_MODELS if history.models is None else history.models
    tails = list(records(job.inputs["losses"]))
    if not tails or not models:
        return {}
    if tails[0]["losses"].size < history.first_window:
        return {"internal_forecasts": [_too_short(t, m, history) for t in tails for m in models]}

    # The forecast made on the last unchanged day is made again: the loss beside it may differ.
    unchanged = _unchanged_count(tails[0], list(records(job.inputs["forecast_from"])))
    parts = []
    for tail in tails:
        windows = Windows(
            losses=tail["losses"],
            dates=tail["dates"],
            confidences=np.array(history.confidences),
            length=history.window,
            min_length=history.first_window,
            first_end=unchanged,
        )
        histories = forecast_histories([MODELS[model] for model in models], windows)
        parts += [
            _forecast_rows(tail, model, windows, forecasts)
            for model, forecasts in zip(models, histories, strict=True)
        ]
    rows = pa.concat_tables(parts)
    return {
        "internal_forecasts": Since(tails[0]["dates"][unchanged - 1].item(), rows)
        if unchanged
        else rows,
        "internal_history_inputs": job.inputs["losses"],
    }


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
        tables=("internal_forecasts", "internal_history_inputs"),
        inputs={"losses": _LOSSES, "forecast_from": "select * from internal_history_inputs"},
        settings=("history",),
        compute=forecast_series,
    )
]
