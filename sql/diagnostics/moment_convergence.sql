-- The largest absolute return so far over the sum of them all, each raised to a power, at up to
-- 50 points through the sample. The ratio sinks to zero only if the moment of that order exists.
--
-- key: symbol, frequency, period, power, n
-- columns:
--   symbol, frequency, period
--   power (integer): Order of the moment, from 1 to 4.
--   n (integer): Number of returns so far.
--   date (date): Date of the last of them.
--   max_to_sum (double): The ratio, from 1 / n to 1; NULL while every return has been zero.
with staged as (
    select
        symbol,
        frequency,
        period,
        date,
        abs(period_return) as size,
        ntile(50) over (partition by symbol, frequency, period order by date) as stage
    from internal.sample_returns
),

stages as (
    -- Sums over a list come out the same to the last bit, whatever the number of threads.
    select
        symbol,
        frequency,
        period,
        max(date) as date,
        list_sort(list(size)) as sizes
    from staged
    group by symbol, frequency, period, stage
),

powered as (
    select
        symbol,
        frequency,
        period,
        date,
        len(sizes) as n,
        sizes[-1] as largest,
        unnest([1, 2, 3, 4]) as power,
        unnest([
            list_sum(sizes),
            list_sum(list_transform(sizes, lambda x: x * x)),
            list_sum(list_transform(sizes, lambda x: x * x * x)),
            list_sum(list_transform(sizes, lambda x: x * x * x * x))
        ]) as total
    from stages
)

select
    symbol,
    frequency,
    period,
    power,
    sum(n) over so_far as n,
    date,
    pow(max(largest) over so_far, power) / nullif(list_sum(list(total) over so_far), 0)
        as max_to_sum
from powered
window so_far as (partition by symbol, frequency, period, power order by date)
