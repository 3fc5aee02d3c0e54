-- Every sample that the settings ask for, even an empty one. A frequency finer than the series
-- itself is replaced by the series' own.
--
-- key: symbol, frequency, period, tail
-- columns:
--   symbol, frequency, period, tail
--   start_date (date): First return date that belongs to the sample.
--   end_date (date): Last return date that belongs to the sample.
--   is_covered (boolean): Whether the prices reach both ends of the period.
with tails as (
    select unnest(getvariable('tails')) as tail
),

wanted as (
    select
        frequency,
        days
    from internal.frequencies
    where list_contains(getvariable('frequencies'), frequency)
)

select distinct
    series.symbol,
    if(wanted.days > own.days, wanted.frequency, own.frequency) as frequency,
    periods.period,
    tails.tail,
    periods.start_date,
    periods.end_date,
    periods.is_covered
from series
inner join internal.frequencies as own on series.frequency = own.frequency
inner join periods on series.symbol = periods.symbol
cross join wanted
cross join tails
