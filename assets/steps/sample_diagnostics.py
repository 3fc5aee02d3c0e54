"""What is asked of a sample before any model is chosen: its threshold, normality and moments."""

import numpy as np
import pyarrow as pa

from ...analytics.diagnostics import curves, normality
from ...analytics.models.sample import Sample
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row, labelled, records
from ...warehouse.building.step import Job, Results, SeriesStep
from .samples import KEY

_LOSSES = """
select symbol, frequency, period, tail, descending, dates
from samples
left join internal.ranked_losses using (symbol, frequency, period, tail)
order by symbol, frequency, period, tail
"""


def diagnose_samples(job: Job) -> Results:
    stability, tests, moments = [], {}, []
    for row in records(job.inputs["losses"]):
        sample, key = Sample(row["descending"]), {name: row[name] for name in KEY}
        stability += [key | columns for columns in curves.stability_rows(sample)]
        # The tails mirror each other, and these tests are symmetric.
        if (returns := (row["frequency"], row["period"])) not in tests:
            del key["tail"]
            tests[returns] = [key | columns for columns in _normality_rows(sample)]
            moments += [_moment_rows(key, row)] if sample.losses.size else []
    return {
        "threshold_stability": stability,
        "normality_tests": [row for rows in tests.values() for row in rows],
        "moment_convergence": pa.concat_tables(moments) if moments else [],
    }


def _moment_rows(key: Row, sample: Row) -> pa.Table:
    by_date = sample["dates"].view(np.int64).argsort()
    points = curves.moment_points(np.abs(sample["descending"][by_date]))
    return labelled(key, points | {"date": sample["dates"][by_date[points["n"] - 1]]})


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
        tables=("threshold_stability", "normality_tests", "moment_convergence"),
        inputs={"losses": _LOSSES},
        compute=diagnose_samples,
        holds_gil=True,
    )
]
