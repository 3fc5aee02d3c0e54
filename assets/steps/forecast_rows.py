"""Lays the models' forecasts out as the rows of `internal.forecasts`."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ...analytics.forecasting.money import in_money
from ...analytics.forecasting.windows import Forecasts, Windows
from ...warehouse.building.rows import Row, nullable, nullable_lists, repeated
from ...warehouse.building.step import Job
from .units import loss_units


def forecast_rows(
    job: Job, tail: str, days: Row, by_model: Mapping[str, Forecasts], newest: Windows | None
) -> pa.Table:
    """One day after another. `days` holds the arrays `as_of`, `date`, `loss` and `n`.

    With a day's models side by side, DuckDB stores those four once, and skips the other days.
    """
    units = loss_units(job.settings, job.inputs["losses"]["value_kind"][0].as_py(), tail)
    money = [in_money(job.models[name], each, newest, **units) for name, each in by_model.items()]
    histories = by_model.values()
    model = np.tile(np.arange(len(by_model)), days["as_of"].size)
    days = {name: np.repeat(values, len(by_model)) for name, values in days.items()}
    shares = nullable(np.array([each.shortfall_shares for each in money]))
    return pa.table(
        {
            "symbol": repeated(job.symbol, model.size),
            "tail": repeated(tail, model.size),
            "model": pa.array(list(by_model), pa.string()).take(model),
            "as_of": days["as_of"],
            "date": nullable(days["date"]),
            "loss": nullable(days["loss"]),
            "pit": nullable(np.column_stack([each.pit for each in histories]).ravel()),
            "n": days["n"].astype(np.int32),
            "outcome": np.column_stack([each.outcome for each in histories]).ravel(),
            "value_at_risk": nullable_lists([each.value_at_risk for each in histories]),
            "expected_shortfall": nullable_lists([each.expected_shortfall for each in histories]),
            "warnings": nullable_lists([each.warnings for each in money]),
            "shortfall_shares": shares.take(pa.array(model, mask=~np.isnat(days["date"]))),
            "parameters": nullable_lists([each.parameters for each in histories]),
        }
    )
