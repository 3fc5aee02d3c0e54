"""Gives each stress period its ES over several periods, from the overlapping spans inside it."""

import numpy as np

from ...analytics.arrays import Floats
from ...analytics.caveats import OfFit, join_warnings
from ...analytics.diagnostics.worst_year import TAIL_ONE_IN, stress_shortfall
from ...analytics.forecasting.autocorrelation import autocorrelation_caveats
from ...analytics.forecasting.compounding import Compounding
from ...warehouse.building.rows import Row, records
from ...warehouse.building.step import Job, Results, SeriesStep
from .horizon_history import HAS_HORIZONS, long_horizons
from .units import loss_units

_PERIODS = f"""
select stress_periods.*, periods.is_covered is not false as is_covered
from stress_periods left join periods using (symbol, period)
where {HAS_HORIZONS} order by symbol, tail, period
"""
_LOSSES = f"""
with gathered as (
    select symbol, frequency, tail,
        list(date order by date) as dates, list(loss order by date) as losses
    from losses
    where {HAS_HORIZONS} and list_contains(getvariable('tails'), tail)
    group by all
)
select symbol, tail, value_kind, dates, losses
from gathered
inner join series using (symbol, frequency)
"""
_COPIED = ("symbol", "tail", "period", "frequency", "start_date", "end_date", "status", "reason")


def stress_over_horizons(job: Job) -> Results:
    rows, tails = [], {row["tail"]: row for row in records(job.inputs["losses"])}
    for period in records(job.inputs["periods"]):
        for horizon in long_horizons(job):
            row = {name: period[name] for name in _COPIED} | {"horizon": horizon}
            if period["status"] == "ok":
                own = tails[period["tail"]]
                dates, losses = own["dates"], own["losses"]
                units = loss_units(job.settings, own["value_kind"], own["tail"])
                first, last = (np.datetime64(period[end]) for end in ("start_date", "end_date"))
                within = losses[(first <= dates) & (dates <= last)]
                row |= _figures(within, horizon, Compounding(**units), period["is_covered"])
            rows.append(row)
    return {"stress_horizons": rows}


def _figures(losses: Floats, horizon: int, compounding: Compounding, is_covered: bool) -> Row:
    if losses.size < horizon:
        reason = f"A horizon of {horizon} needs as many returns; there are {losses.size}."
        return {"n": 0, "status": "too_short", "reason": reason}
    with np.errstate(over="ignore", invalid="ignore"):
        spans = compounding.over_spans(losses, horizon)
        shortfall = stress_shortfall(spans)
    if not np.isfinite(shortfall):
        return {"status": "undefined", "reason": "The loss is too large to compute."}
    few = f"{spans.size} spans are too few to reach 97.5%, so ES is the worst of them."
    warning = join_warnings(
        None if is_covered else OfFit.UNCOVERED(),
        few if spans.size < TAIL_ONE_IN else None,
        *autocorrelation_caveats(losses, horizon, is_allowed_for=True),
    )
    return {"n": spans.size, "expected_shortfall": shortfall, "warning": warning}


STEPS = [
    SeriesStep(
        tables=("stress_horizons",),
        inputs={"periods": _PERIODS, "losses": _LOSSES},
        settings=("returns", "horizons"),
        compute=stress_over_horizons,
    )
]
