"""Between the backtests' arrays and the rows of their tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...analytics.arrays import Floats
from ...analytics.backtests.forecast_grid import ForecastGrid
from ...analytics.backtests.ranking import FIGURES, SET_LEVEL, Ranking
from ...analytics.backtests.result_columns import Columns
from ...analytics.backtests.suite import TESTS
from ...warehouse.building.rows import nullable

_KEY = ["symbol", "period", "tail", "model", "confidence"]
_DAILY = ("loss", "pit", "value_at_risk", "expected_shortfall")


def read_grid(forecasts: pa.Table, tracks: pa.Table) -> ForecastGrid:
    """The stored forecasts of these tracks, which are all those of one series and tail."""
    forecasters = tracks["forecaster"].unique()
    model = pc.call_function(
        "index_in", [forecasts["forecaster"]], pc.SetLookupOptions(forecasters)
    )
    return ForecastGrid.from_rows(
        np.unique(tracks["confidence"].to_numpy()),
        len(forecasters),
        model=model.fill_null(len(forecasters)).to_numpy(),
        date=forecasts["date"].cast(pa.int32()).to_numpy(),
        **{name: _pieces(forecasts[name]) for name in _DAILY},
    )


def _pieces(column: pa.ChunkedArray) -> list[Floats]:
    is_list = pa.types.is_list(column.type)
    return [
        (chunk.flatten() if is_list else chunk).to_numpy(zero_copy_only=False)
        for chunk in column.chunks
    ]


def backtest_rows(keys: pa.Table, columns: Columns) -> pa.Table:
    """The results of the first tracks, one for each row of `keys`."""
    tracks = np.repeat(np.arange(keys.num_rows), len(TESTS))
    return _with_columns(
        keys.select(_KEY).take(tracks),
        **{name: _as_arrow(values[: tracks.size]) for name, values in columns.items()},
    )


def _as_arrow(values: NDArray[Any]) -> pa.Array:
    return pa.array(values, pa.string() if values.dtype == object else None, from_pandas=True)


def ranking_rows(keys: pa.Table, rankings: Sequence[Ranking]) -> pa.Table:
    """`keys` has a row for each model of each ranking."""
    figures = np.hstack([np.empty((len(FIGURES), 0)), *(each.figures for each in rankings)])
    columns = dict(zip(FIGURES, figures, strict=True))
    notes = [(each, why) for each in rankings for why in each.no_results]
    set_p_value = columns["mcs_p_value"]
    return _with_columns(
        keys.select(_KEY),
        **{name: nullable(values) for name, values in columns.items()},
        n=pa.array([each.n for each, _ in notes], pa.int32()),
        in_confidence_set=pa.array(set_p_value > SET_LEVEL, mask=np.isnan(set_p_value)),
        status=pa.array([block.status if block else "ok" for _, block in notes], pa.string()),
        reason=pa.array([block and block.reason for _, block in notes], pa.string()),
        warning=pa.array([None if block else each.warning for each, block in notes], pa.string()),
    )


def _with_columns(rows: pa.Table, **columns: pa.Array) -> pa.Table:
    return pa.table({name: rows[name] for name in rows.column_names} | columns)
