-- For each limit, the unbroken run of earlier dates on which it was published as exceeded. It may
-- read the record, since a build adds only its newest date to that, which is left out here.
--
-- key: measure, symbol
-- columns:
--   measure (varchar): As in `limits`.
--   symbol
--   days (integer): Number of those dates.
--   first_date (date): The first of them.
with newest as (
    select
        symbol,
        max(as_of) as as_of
    from internal.latest_forecasts
    where date is null
    group by symbol
),

earlier as (
    select
        published.measure,
        published.symbol,
        published.as_of,
        arg_max(published.is_exceeded, published.build_id) as is_exceeded
    from internal.published_limits as published
    inner join newest on published.symbol = newest.symbol and published.as_of < newest.as_of
    group by published.measure, published.symbol, published.as_of
),

runs as (
    select * from earlier
    qualify bool_and(is_exceeded) over (partition by measure, symbol order by as_of desc)
)

select
    measure,
    symbol,
    count(*) as days,
    min(as_of) as first_date
from runs
group by measure, symbol
