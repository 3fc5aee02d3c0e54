"""Tests each symbol's forecasts over several periods."""

from ...analytics.backtests.overlapping import run_overlap_backtests
from ...warehouse.building.rows import records
from ...warehouse.building.step import Job, Results, SeriesStep

# The tests do not depend on the order of the days, but the last bits of their sums do.
_TRACKS = """
select symbol, tail, model, horizon, confidence,
    list(loss order by as_of) as losses,
    list(value_at_risk order by as_of) as value_at_risk,
    list(expected_shortfall order by as_of) as expected_shortfall
from horizon_history
group by all
order by symbol, tail, horizon, confidence
"""


def backtest_horizons(job: Job) -> Results:
    rows = []
    for track in records(job.inputs["tracks"]):
        key = {name: track[name] for name in ("symbol", "tail", "model", "horizon", "confidence")}
        daily = track["losses"], track["value_at_risk"], track["expected_shortfall"]
        for test, result in run_overlap_backtests(
            *daily, key["confidence"], key["horizon"]
        ).items():
            rate = result.breaches / result.n if result.n else None
            rows.append(key | {"test": test, "breach_rate": rate} | result._asdict())
    return {"horizon_backtests": rows}


STEPS = [
    SeriesStep(tables=("horizon_backtests",), inputs={"tracks": _TRACKS}, compute=backtest_horizons)
]
