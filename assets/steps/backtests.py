"""Tests, ranks and judges each symbol's forecasts, from one reading of its history."""

from collections import defaultdict
from functools import partial

import numpy as np
import pyarrow as pa

from ...analytics.backtests.basel import WINDOW, traffic_light
from ...analytics.backtests.faults import Evidence
from ...analytics.backtests.forecast_grid import ForecastGrid
from ...analytics.backtests.magnitudes import Magnitudes
from ...analytics.backtests.mismatches import hidden_breaches, mismatches
from ...analytics.backtests.ranking import DailyScores, rank_models, rank_with_reported
from ...analytics.backtests.reported import ReportedTrack, with_lacking_inputs
from ...analytics.backtests.result_columns import result_columns
from ...analytics.backtests.suite import run_backtests
from ...analytics.backtests.tracks import BacktestResults, Counts
from ...analytics.backtests.verdict import better_models, judge, on_modelled_profits
from ...analytics.confidences import usual_first
from ...warehouse.building.rows import Row
from ...warehouse.building.step import Job, Results, SeriesStep
from .backtest_rows import backtest_rows, ranking_rows, read_grid
from .desks import comparison

# A hash names each row's tail and model far more cheaply than their texts or a join would.
_FORECASTS = """
select symbol, hash(tail, model) as forecaster, date, loss, pit, value_at_risk, expected_shortfall
from internal.forecasts
where date is not null
"""
# In the order that a grid holds them.
_TRACKS = """
select symbol, tail, model, confidence, hash(tail, model) as forecaster
from internal.latest_forecasts
inner join internal.history_models using (model)
where date is null
order by symbol, tail, confidence, display_order
"""
_PERIODS = "select symbol, period, start_date, end_date from periods order by symbol, period"


def backtest_series(job: Job) -> Results:
    ours = _backtest_models(job)
    return comparison.with_reported(job, ours) if job.inputs["reported"].num_rows else ours


def _backtest_models(job: Job) -> dict[str, pa.Table]:
    forecasts, tracks = job.inputs["forecasts"], job.inputs["tracks"]
    given = job.inputs["given"]["model"].to_pylist()
    tails, tables = tracks["tail"].to_numpy(), defaultdict(list)
    for tail in sorted(set(tails)):
        keys = tracks.filter(tails == tail)
        made = _backtest_tail(forecasts, keys, job.inputs["periods"], given)
        for name, rows in made.items():
            tables[name].append(rows)
    found = {
        name: pa.concat_tables(parts, promote_options="permissive")
        for name, parts in tables.items()
    }
    if "verdicts" in found and (doubts := job.inputs["wrong_kind"]["detail"].to_pylist()):
        found["verdicts"] = _distrusted(found["verdicts"], doubts[0])
    if "verdicts" in found and (modelled := job.inputs["modelled"].to_pylist()):
        rows = found["verdicts"].to_pylist()
        for row in rows:
            judged = row["verdict"], row["explanation"], modelled[0]["contracts"]
            row["verdict"], row["explanation"] = on_modelled_profits(
                *judged, is_untestable=modelled[0]["is_untestable"]
            )
        found["verdicts"] = pa.Table.from_pylist(rows)
    return found


def _distrusted(verdicts: pa.Table, doubt: str) -> pa.Table:
    """A model can forecast meaningless losses well, and that earns it no trust."""
    rows = verdicts.to_pylist()
    for row in rows:
        cause = f"The series seems to be of the wrong kind: {doubt}."
        if row["verdict"] in ("doubtful", "rejected"):
            row["explanation"] = f"{cause} {row['explanation']}"
        else:
            row |= {"verdict": "doubtful", "explanation": cause}
    return pa.Table.from_pylist(rows)


def _backtest_tail(
    forecasts: pa.Table, keys: pa.Table, periods: pa.Table, given: list[str]
) -> dict[str, pa.Table]:
    """`keys` names each track of the tail, and `given` the user's own models, which come last."""
    grid, size = read_grid(forecasts, keys), keys.num_rows
    keys = keys.drop_columns("forecaster")
    firsts, lasts = (periods[name].to_numpy() for name in ("start_date", "end_date"))
    spans = [grid.days_between(first, last) for first, last in zip(firsts, lasts, strict=True)]
    # The verdict rests on the whole history. A period usually covers the same days.
    whole = slice(0, grid.dates.size)
    tested = spans if whole in spans else [*spans, whole]
    tracks = grid.tracks(tested)
    counts = Counts.of(tracks)
    found, first = run_backtests(counts, tracks), tested.index(whole) * size
    if given:
        found = with_lacking_inputs(found, tracks)
    owner, day, _ = tracks.breaches
    recent = tracks.count(owner[day >= tracks.n[owner] - WINDOW])
    records = [
        key | _record(counts, track, int(recent[track]))
        for track, key in enumerate(keys.to_pylist(), start=first)
    ]
    period, index = np.divmod(np.arange(len(spans) * size), size)
    in_periods = keys.take(index).append_column("period", periods["period"].take(period))
    return {
        "backtests": backtest_rows(in_periods, result_columns(counts, found)),
        "model_ranking": _rank(
            in_periods, grid, spans, len({*given} & {*keys["model"].to_pylist()})
        ),
        **_judged(records, found, first, grid, given),
        "internal.breach_counts": pa.Table.from_pylist(records),
    }


def _record(counts: Counts, track: int, recent: int) -> Row:
    """One track's counts, with its traffic light once it has enough days."""
    record = {name: getattr(counts, name).item(track) for name in ("n", "breaches", "repeats")}
    if record["n"] < WINDOW:
        return record | {"recent_breaches": None, "zone": None}
    light = traffic_light(recent, counts.confidence.item(track))
    return record | {"recent_breaches": recent, "zone": light.zone}


def _rank(keys: pa.Table, grid: ForecastGrid, spans: list[slice], outsiders: int) -> pa.Table:
    levels = zip(
        grid.confidences.tolist(), grid.value_at_risk, grid.expected_shortfall, strict=True
    )
    scores = (DailyScores.of(level, grid.loss, *figures) for level, *figures in levels)
    rank = partial(rank_with_reported, count=outsiders) if outsiders else rank_models
    by_span = zip(*([rank(each, span) for span in spans] for each in scores), strict=True)
    return ranking_rows(keys, [ranking for rankings in by_span for ranking in rankings])


def _judged(
    records: list[Row],
    found: dict[str, BacktestResults],
    first: int,
    grid: ForecastGrid,
    given: list[str],
) -> dict[str, pa.Table]:
    """`records` are those of the tracks from `first` on."""
    remarks: dict[str, str] = {}
    usual, evidence, doubts = usual_first(grid.confidences.tolist())[0], defaultdict(list), {}
    figures = (
        each.reshape(len(records), -1) for each in (grid.value_at_risk, grid.expected_shortfall)
    )
    for track, (row, value_at_risk, shortfall) in enumerate(
        zip(records, *figures, strict=True), start=first
    ):
        if row["confidence"] == usual and row["n"]:
            sizes = Magnitudes.of(grid.loss, value_at_risk, usual)
            row = row | {"magnitudes": sizes, "worst_date": str(grid.dates[sizes.worst_day])}
        if row["model"] in given and row["n"] and not doubts.get(row["model"]):
            own = ReportedTrack(row["confidence"], grid.loss, value_at_risk, shortfall, np.empty(0))
            gaps, is_hiding = hidden_breaches(own)
            doubts[row["model"]] = [*mismatches(own), *[gaps] * is_hiding]
            remarks[row["model"]] = f" {gaps}" if gaps and not is_hiding else ""
        evidence[row["model"]].append(Evidence.of(found, track, row))
    key = {name: records[0][name] for name in ("symbol", "tail")}
    verdicts = {name: judge(own, doubts.get(name, ())) for name, own in evidence.items()}
    trusted = {name: evidence[name] for name, (word, _) in verdicts.items() if word == "trusted"}
    rows = {
        "verdicts": [
            {"model": name, "verdict": word, "explanation": explanation + remarks.get(name, "")}
            for name, (word, explanation) in verdicts.items()
        ],
        "internal.model_standings": [
            {"model": name, "better_models": better_models(own, trusted)}
            | {"doubts": " ".join(doubts.get(name, ())) or None}
            for name, own in evidence.items()
        ],
    }
    return {name: pa.Table.from_pylist([key | row for row in own]) for name, own in rows.items()}


STEPS = [
    SeriesStep(
        tables=(
            "backtests",
            "model_ranking",
            "verdicts",
            "internal.breach_counts",
            "internal.model_standings",
        ),
        inputs={
            "forecasts": _FORECASTS,
            "tracks": _TRACKS,
            "periods": _PERIODS,
            "given": "select model from internal.forecast_files",
            "wrong_kind": "select symbol, detail from internal.kind_issues",
            "modelled": "from internal.modelled_profits",
            **comparison.INPUTS,
        },
        compute=backtest_series,
        bulk_inputs=("forecasts",),
    )
]
