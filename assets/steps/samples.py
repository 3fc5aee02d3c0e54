"""Reads the samples that SQL derived, in the form that the estimators take."""

from collections.abc import Iterator

from ...analytics.sample import Blocks, Exceedances, Sample
from ...warehouse.rows import Row, records
from ..step import Job

KEY = ("symbol", "frequency", "period", "tail")

SAMPLES = """
with sample_losses as (
    select symbol, frequency, period, tail,
        list(date order by date) as dates, list(loss order by date) as losses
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
)
select symbol, frequency, period, tail, is_covered, position,
    dates, losses, threshold, excesses, maxima, block_size
from samples
inner join positions using (symbol)
left join sample_losses using (symbol, frequency, period, tail)
left join thresholds using (symbol, frequency, period, tail)
left join tails using (symbol, frequency, period, tail)
left join blocks using (symbol, frequency, period, tail)
order by symbol, frequency, period, tail
"""


def read_samples(job: Job) -> Iterator[tuple[Row, Row, Sample]]:
    """For each row of the input named `samples`: its key, the row itself, and the sample."""
    for row in records(job.inputs["samples"]):
        sample = Sample(
            losses=row["losses"],
            dates=row["dates"],
            exceedances=Exceedances(row["threshold"], row["excesses"]),
            blocks=Blocks(row["maxima"], row["block_size"]),
        )
        yield {name: row[name] for name in KEY}, row, sample
