"""Lays the models' forecasts out as the rows of `internal.forecasts`."""

import numpy as np
import pyarrow as pa

from ...analytics.forecasting.money import at_shortfall, in_money
from ...analytics.forecasting.past import Run
from ...warehouse.building.rows import nullable, nullable_lists, repeated
from ...warehouse.building.step import Job
from .units import loss_units


def forecast_rows(job: Job, names: list[str], run: Run, value_kind: str) -> pa.Table:
    """One day after another.

    With a day's models side by side, DuckDB stores its dates and loss once, and skips other days.
    """
    units, histories = loss_units(job.settings, value_kind, run.tail), run.by_model
    money = [
        in_money(job.models[name], each, run.newest, **units)
        if name in job.models
        else at_shortfall(each, **units)
        for name, each in zip(names, histories, strict=True)
    ]
    model = np.tile(np.arange(len(names)), run.as_of.size)
    as_of, date, loss, n = (
        np.repeat(each, len(names)) for each in (run.as_of, run.date, run.loss, run.n)
    )
    shares = nullable(np.array([each.shortfall_shares for each in money]))
    return pa.table(
        {
            "symbol": repeated(job.symbol, model.size),
            "tail": repeated(run.tail, model.size),
            "model": pa.array(names, pa.string()).take(model),
            "as_of": as_of,
            "date": nullable(date),
            "loss": nullable(loss),
            "pit": nullable(np.column_stack([each.pit for each in histories]).ravel()),
            "n": n.astype(np.int32),
            "outcome": np.column_stack([each.outcome for each in histories]).ravel(),
            "value_at_risk": nullable_lists([each.value_at_risk for each in histories]),
            "expected_shortfall": nullable_lists([each.expected_shortfall for each in histories]),
            "warnings": nullable_lists([each.warnings for each in money]),
            "shortfall_shares": shares.take(pa.array(model, mask=~np.isnat(date))),
            "parameters": nullable_lists([each.parameters for each in histories]),
        }
    )
