-- Losses strictly above each sample's threshold: the input of the GPD fit. A cluster ends after
-- `fits.run_length` returns in a row without an exceedance.
--
-- key: symbol, frequency, period, tail, date
-- columns:
--   symbol, frequency, period, tail
--   date (date): Date of the loss.
--   loss
--   threshold (double): The sample's threshold, in `series.unit`.
--   excess (double): Loss minus threshold.
--   gap (integer): Returns since the previous exceedance, 1 if adjacent; NULL for the first.
--   cluster (integer): Number of the exceedance's cluster, from 1.
with judged as (
    select
        ranked.*,
        thresholds.threshold
    from internal.ranked_losses as ranked
    inner join thresholds using (symbol, frequency, period, tail)
),

above as (
    select
        symbol,
        frequency,
        period,
        tail,
        threshold,
        len(list_filter(descending, lambda x: x > threshold)) as n_above,
        unnest(dates[:n_above]) as date,
        unnest(descending[:n_above]) as loss
    from judged
),

-- Samples are contiguous, so a gap in row numbers is the same gap in the sample.
places as (
    select
        symbol,
        frequency,
        unnest(dates) as date,
        generate_subscripts(dates, 1) as place
    from internal.closes
),

spaced as (
    select
        above.*,
        places.place - lag(places.place) over (
            partition by symbol, frequency, above.period, above.tail order by date
        ) as gap
    from above
    inner join places using (symbol, frequency, date)
)

select
    symbol,
    frequency,
    period,
    tail,
    date,
    loss,
    threshold,
    loss - threshold as excess,
    gap,
    count_if(gap is null or gap > getvariable('fits.run_length')) over (
        partition by symbol, frequency, period, tail order by date
    ) as cluster
from spaced
