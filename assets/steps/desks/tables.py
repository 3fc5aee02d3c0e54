"""What follows from a desk's figures alone: its series, its forecasts and Basel's tests."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ....analytics.backtests.desk import Desk
from ....analytics.backtests.desk_results import desk_tests, desk_verdict
from ....analytics.backtests.mismatches import is_running_total, seeming_overlap
from ....analytics.caveats import join_warnings
from ....analytics.forecasting.windows import clip_pit
from ....warehouse.building.rows import Row, Rows, nullable, records, repeated
from ....warehouse.building.step import Job, WholeStep
from .files import as_figures

_FILES = "select * exclude (currency, sha256) from internal.desk_files order by symbol"
_FIGURES = """
select symbol, list(date) as date, list(figure) as figure, list(value) as value
from internal.desk_figures
semi join (from internal.desk_files where status in ('ok', 'stale')) using (symbol)
group by symbol
"""


def describe_desks(job: Job) -> dict[str, Rows]:
    stored = {row["symbol"]: as_figures(row) for row in records(job.inputs["figures"])}
    summaries, tests, track_records, totals, arrays = [], [], [], [], defaultdict(list)
    for file in records(job.inputs["files"]):
        name = file.pop("symbol")
        if name not in stored:
            summaries.append({"desk": name} | file)
            continue
        desk = Desk.of(stored[name], file["timing"], file["horizon"])
        summaries.append({"desk": name} | file | _summary(desk, file["warning"]))
        tests += [{"desk": name} | row._asdict() for row in desk_tests(desk)]
        remarks = {"remarks": list(filter(None, [file["warning"], *desk.remarks()]))}
        usual = job.settings.history.confidences
        track_records += [row | remarks for row in _track_records(name, desk, usual)]
        if desk.overlap == 1 and is_running_total(desk.profit) and not seeming_overlap(desk.profit):
            totals.append({"symbol": name, "date": desk.dates[~np.isnan(desk.profit)][-1].item()})
        arrays["internal.desk_profits"].append(_profits(name, desk))
        arrays["internal.reported_forecasts"] += _forecasts(name, desk)
    return {
        "desks": summaries,
        "desk_tests": tests,
        "internal.reported_records": track_records,
        "internal.running_total_desks": totals,
        "internal.desk_profits": [],
        "internal.reported_forecasts": [],
    } | {name: pa.concat_tables(parts) for name, parts in arrays.items()}


def _summary(desk: Desk, reading_warning: str | None) -> Row:
    without_var, without_profit = desk.gaps()
    return {
        "first_date": desk.dates[0].item(),
        "last_date": desk.dates[-2].item(),
        "n": desk.dates.size - 1,
        "days_without_var": without_var,
        "days_without_profit": without_profit,
        "days_without_row": desk.absent_days,
        "warning": join_warnings(reading_warning, *desk.doubts, *desk.remarks()),
    }


def _track_records(name: str, desk: Desk, usual_confidences: Sequence[float]) -> Iterator[Row]:
    verdict, explanation = desk_verdict(desk)
    for track in desk.tracks:
        recent, light = track.recent_light() or (None, None)
        yield {
            "symbol": name,
            "confidence": track.confidence,
            "is_desks_own": track.confidence not in usual_confidences,
            "overlap": track.overlap,
            "n": track.breaches.size,
            "breaches": int(track.breaches.sum()),
            "recent_breaches": recent,
            "zone": light and light.zone,
            "verdict": verdict,
            "explanation": explanation,
        }


def _profits(name: str, desk: Desk) -> pa.Table:
    is_known = ~np.isnan(desk.profit)
    symbol = repeated(name, int(is_known.sum()))
    return pa.table(
        {"symbol": symbol, "date": desk.dates[is_known], "profit": desk.profit[is_known]}
    )


def _forecasts(name: str, desk: Desk) -> Iterator[pa.Table]:
    days = slice(desk.first_forecast, None)
    # The file does not say when its first forecast was made, so the weekday before stands in.
    as_of = np.append(np.busday_offset(desk.dates[0], -1, roll="forward"), desk.dates[:-1])[days]
    is_ahead = np.isnat(desk.dates[days])
    for track in desk.tracks:
        lacks_var = np.isnan(track.value_at_risk[days])
        causes = {
            "The file has no VaR for the day after its last P&L.": lacks_var & is_ahead,
            "The file has no VaR for this day.": lacks_var,
            "The file has no P&L for this day.": np.isnan(track.loss[days]) & ~is_ahead,
            "The file has no ES at this confidence.": np.isnan(track.expected_shortfall[days]),
        }
        reason = np.select(list(causes.values()), list(causes), "")
        yield pa.table(
            {
                "symbol": repeated(name, as_of.size),
                "confidence": np.full(as_of.size, track.confidence),
                "as_of": as_of,
                "date": nullable(desk.dates[days]),
                "value_at_risk": nullable(track.value_at_risk[days]),
                "expected_shortfall": nullable(track.expected_shortfall[days]),
                "loss": nullable(track.loss[days]),
                "pit": nullable(clip_pit(track.pit[days])),
                "status": np.where(reason == "", "ok", "undefined"),
                "reason": pa.array(reason, mask=reason == ""),
            }
        )


STEPS = [
    WholeStep(
        tables=(
            *("desks", "desk_tests", "internal.desk_profits", "internal.running_total_desks"),
            *("internal.reported_forecasts", "internal.reported_records"),
        ),
        inputs={"files": _FILES, "figures": _FIGURES},
        settings=("history.confidences",),
        compute=describe_desks,
    )
]
