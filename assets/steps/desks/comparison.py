"""Puts a desk's own forecasts beside our models' in the backtests, the ranking and the verdicts."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from ....analytics.arrays import Dates
from ....analytics.backtests.forecast_grid import ForecastGrid
from ....analytics.backtests.ranking import DailyScores, rank_with_reported
from ....analytics.backtests.reported import REPORTED, ReportedTrack
from ....warehouse.building.rows import Row, records
from ....warehouse.building.step import Job
from ..backtest_rows import backtest_rows, ranking_rows, read_grid

INPUTS = {
    "reported": """
        select symbol, confidence, list(date order by as_of) as dates,
            list(loss order by as_of) as loss, list(pit order by as_of) as pit,
            list(value_at_risk order by as_of) as value_at_risk,
            list(expected_shortfall order by as_of) as expected_shortfall, overlap
        from internal.reported_forecasts
        inner join (select symbol, confidence, overlap from internal.reported_records)
            using (symbol, confidence)
        group by all order by symbol, confidence
    """,
    "reported_verdict": f"""
        select distinct symbol, 'loss' as tail, '{REPORTED}' as model, verdict, explanation
        from internal.reported_records
    """,
}
_FIGURES = ("loss", "value_at_risk", "expected_shortfall", "pit", "overlap")


def with_reported(job: Job, ours: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
    """Our models' tables with the desk's rows. Its rivals are ranked again, with it among them."""
    rows, periods = list(records(job.inputs["reported"])), list(records(job.inputs["periods"]))
    tracks = [ReportedTrack(row["confidence"], *(row[name] for name in _FIGURES)) for row in rows]
    dates = rows[0]["dates"]
    tables = {name: [table] for name, table in ours.items()}
    if (ranks := ours.get("model_ranking")) is not None:
        is_reported = np.isin(ranks["confidence"].to_numpy(), [each.confidence for each in tracks])
        tables["model_ranking"] = [
            ranks.filter(~is_reported | (ranks["tail"].to_numpy() != "loss"))
        ]
    added = {
        "verdicts": [job.inputs["reported_verdict"]],
        "model_ranking": list(_rankings(job, tracks, dates, periods)),
        "backtests": [
            backtest_rows(
                _keys(period, [REPORTED], track), track.backtest(_days_of(period, dates)).columns()
            )
            for period in periods
            for track in tracks
        ],
    }
    return dict(ours) | {
        name: pa.concat_tables(parts, promote_options="permissive")
        for name in added
        if (parts := tables.get(name, []) + added[name])
    }


def _rankings(
    job: Job, tracks: list[ReportedTrack], dates: Dates, periods: list[Row]
) -> Iterator[pa.Table]:
    models, grid = _rivals(job)
    outsiders = 1 + len(set(models) & set(job.inputs["given"]["model"].to_pylist()))
    # Our models forecast only days with a P&L, and may start before or after the desk does.
    index = dates.searchsorted(grid.dates)
    is_shared = dates[index] == grid.dates
    for track in tracks:
        is_level = grid.confidences == track.confidence
        value_at_risk, shortfall = (
            np.vstack([*ours[is_level], np.where(is_shared, own[index], np.nan)])
            for ours, own in (
                (grid.value_at_risk, track.value_at_risk),
                (grid.expected_shortfall, track.expected_shortfall),
            )
        )
        scores = DailyScores.of(track.confidence, grid.loss, value_at_risk, shortfall)
        for period in periods:
            ranking = rank_with_reported(scores, _days_of(period, grid.dates), outsiders)
            yield ranking_rows(_keys(period, [*models, REPORTED], track), [ranking])


def _rivals(job: Job) -> tuple[list[str], ForecastGrid]:
    """Our models of the loss, in the order of their grid. There may be none."""
    forecasts, ours = job.inputs["forecasts"], job.inputs["tracks"]
    ours = ours.filter(ours["tail"].to_numpy() == "loss")
    if not (models := list(dict.fromkeys(ours["model"].to_pylist()))):
        days, cube = np.empty(0), np.empty((0, 0, 0))
        return [], ForecastGrid(days, days.astype("datetime64[D]"), days, days, cube, cube)
    return models, read_grid(forecasts, ours)


def _days_of(period: Row, dates: Dates) -> slice:
    first, last = np.datetime64(period["start_date"]), np.datetime64(period["end_date"])
    return slice(dates.searchsorted(first), dates.searchsorted(last, side="right"))


def _keys(period: Row, models: list[str], track: ReportedTrack) -> pa.Table:
    key = {"symbol": period["symbol"], "period": period["period"], "tail": "loss"}
    return pa.Table.from_pylist(
        [key | {"model": m, "confidence": track.confidence} for m in models]
    )
