"""Tests each symbol's forecasts over several periods."""

from ...analytics.backtests.overlapping import run_overlap_backtests
from ...warehouse.building.rows import records
from ...warehouse.building.step import Job, Results, SeriesStep

# The tests do not depend on the order of the days, but the last bits of their sums do.
_TRACKS = """
with realized as (
    select symbol, tail, horizon, unnest(starts) as as_of, unnest(losses) as loss
    from internal.horizon_losses
)
select symbol, tail, model, horizon, any_value(confidences) as confidences,
    list(loss order by as_of) as losses,
    flatten(list(value_at_risk order by as_of)) as value_at_risk,
    flatten(list(expected_shortfall order by as_of)) as expected_shortfall
from internal.horizon_forecasts
left join realized using (symbol, tail, horizon, as_of)
group by all
order by symbol, tail, horizon
"""


def backtest_horizons(job: Job) -> Results:
    rows = []
    for track in records(job.inputs["tracks"]):
        key = {name: track[name] for name in ("symbol", "tail", "model", "horizon")}
        levels = track["confidences"].tolist()
        for place, confidence in enumerate(levels):
            found = run_overlap_backtests(
                track["losses"],
                track["value_at_risk"][place :: len(levels)],
                track["expected_shortfall"][place :: len(levels)],
                confidence,
                track["horizon"],
            )
            for test, result in found.items():
                rate = result.breaches / result.n if result.n else None
                own = {"confidence": confidence, "test": test, "breach_rate": rate}
                rows.append(key | own | result._asdict())
    return {"horizon_backtests": rows}


STEPS = [
    SeriesStep(tables=("horizon_backtests",), inputs={"tracks": _TRACKS}, compute=backtest_horizons)
]
