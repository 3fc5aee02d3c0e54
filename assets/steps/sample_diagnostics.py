"""What is asked of a sample before any model is chosen: its threshold, and its normality."""

from collections.abc import Iterator

from ...analytics.diagnostics import normality
from ...analytics.models.sample import Sample
from ...analytics.models.threshold_stability import lowest_stable, threshold_candidates
from ...analytics.numerics.information import Z_95
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row, records
from ...warehouse.building.step import Job, Results, SeriesStep
from .samples import KEY

_LOSSES = """
select symbol, frequency, period, tail, descending
from samples
left join internal.ranked_losses using (symbol, frequency, period, tail)
order by symbol, frequency, period, tail
"""


def diagnose_samples(job: Job) -> Results:
    stability, tests = [], {}
    for row in records(job.inputs["losses"]):
        sample, key = Sample(row["descending"]), {name: row[name] for name in KEY}
        stability += [key | columns for columns in _stability_rows(sample)]
        # The tails mirror each other, and these tests are symmetric.
        if (returns := (row["frequency"], row["period"])) not in tests:
            del key["tail"]
            tests[returns] = [key | columns for columns in _normality_rows(sample)]
    return {
        "threshold_stability": stability,
        "normality_tests": [row for rows in tests.values() for row in rows],
    }


def _stability_rows(sample: Sample) -> Iterator[Row]:
    candidates = threshold_candidates(sample)
    chosen = lowest_stable(candidates)
    for each in candidates:
        yield {
            "quantile": each.level,
            "threshold": each.threshold,
            "n": each.n,
            **_with_band("xi", each.xi, each.xi_error),
            **_with_band("modified_scale", each.modified_scale, each.modified_scale_error),
            "is_stable": each.is_stable,
            "is_automatic_choice": each is chosen,
            **each.outcome._asdict(),
        }


def _with_band(name: str, estimate: float | None, error: float | None) -> Row:
    if estimate is None or error is None:
        return {name: estimate}
    margin = Z_95 * error
    return {name: estimate, f"{name}_lower": estimate - margin, f"{name}_upper": estimate + margin}


def _normality_rows(sample: Sample) -> list[Row]:
    n = sample.losses.size
    try:
        results = normality.normality_tests(sample)
    except FitError as error:
        failure = {"n": n, "status": error.status, "reason": error.reason}
        return [failure | {"test": test} for test in normality.TESTS]
    return [
        {"test": test, "n": n, "status": "ok", **result._asdict()}
        for test, result in results.items()
    ]


STEPS = [
    SeriesStep(
        tables=("threshold_stability", "normality_tests"),
        inputs={"losses": _LOSSES},
        compute=diagnose_samples,
    )
]
