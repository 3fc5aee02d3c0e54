"""Reads the samples that SQL derived, in the form that the estimators take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...analytics.arrays import Dates, Floats
from ...analytics.models.sample import Blocks, Exceedances, Options, Sample
from ...analytics.signals import NO_SIGNALS
from ...warehouse.building.rows import Row, records
from ...warehouse.building.step import Job
from .bar_ranges import read_ranges
from .signals import read_signals

KEY = ("symbol", "frequency", "period", "tail")

SAMPLES = """
with sample_losses as (
    select symbol, frequency, period, tail, list(date) as dates, list(loss) as losses
    from tail_samples
    group by all
),
tails as (
    select symbol, frequency, period, tail, list(excess order by date) as excesses
    from exceedances
    group by all
),
blocks as (
    select symbol, frequency, period, tail,
        list(loss order by block_start) as maxima, avg(n) as block_size
    from block_maxima
    where is_complete
    group by all
),
later as (
    select symbol, samples.frequency, period, tail, list_sort(list(loss)) as later_losses
    from samples
    inner join series using (symbol)
    inner join losses using (symbol, tail)
    where end_date < last_date and date > end_date and losses.frequency = samples.frequency
    group by all
)
select symbol, frequency, period, tail, is_covered, position, value_kind,
    dates, losses, threshold, excesses, maxima, block_size, later_losses
from samples
inner join positions using (symbol)
inner join (select symbol, value_kind from series) using (symbol)
left join sample_losses using (symbol, frequency, period, tail)
left join thresholds using (symbol, frequency, period, tail)
left join tails using (symbol, frequency, period, tail)
left join blocks using (symbol, frequency, period, tail)
left join later using (symbol, frequency, period, tail)
order by symbol, frequency, period, tail
"""


@dataclass(frozen=True)
class Case:
    """One sample, with all that its fits and their diagnostics need."""

    key: Row
    sample: Sample
    dates: Dates
    later_losses: Floats  # those after the period's end
    is_covered: bool
    position: float
    value_kind: str
    options: Options
    resamples: int


def read_cases(job: Job) -> Iterator[Case]:
    """One for each row of the input named `samples`, with its part of that named `bars`."""
    fits, signals = job.settings.fits, read_signals(job) if "events" in job.inputs else NO_SIGNALS
    for row in records(job.inputs["samples"]):
        # Without a threshold, the estimators apply its rule themselves and say why it fails.
        has_threshold = row["threshold"] is not None
        by_date = row["dates"].view(np.int64).argsort()  # far quicker here than in SQL
        dates = row["dates"][by_date]
        yield Case(
            key={name: row[name] for name in KEY},
            sample=Sample(
                losses=row["losses"][by_date],
                dates=dates,
                exceedances=Exceedances(row["threshold"], row["excesses"])
                if has_threshold
                else None,
                blocks=Blocks(row["maxima"], row["block_size"]),
                ranges=read_ranges(job, row["frequency"], dates),
                signals=signals,
            ),
            dates=dates,
            later_losses=row["later_losses"],
            is_covered=row["is_covered"],
            position=row["position"],
            value_kind=row["value_kind"],
            options=Options(**fits.estimator_options),
            resamples=fits.resamples_for(job.symbol),
        )
