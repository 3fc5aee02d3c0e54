-- The series whose figures do not move like the kind that they were loaded as. Their losses are
-- then not what was lost, so no model of them is trusted, however well it backtests.
--
-- key: symbol
-- columns:
--   symbol
--   date (date): Date of its last figure.
--   detail (varchar): What was seen, and how to load the series instead.
with extents as (
    select
        symbol,
        min(price) as lowest,
        max(date) as last_date
    from prices
    group by symbol
),

steps as (
    select
        symbol,
        prices.date,
        prices.price,
        coalesce(kinds.value_kind, 'prices') as value_kind,
        lag(prices.price) over (partition by symbol order by prices.date) as previous
    from prices
    inner join extents using (symbol)
    left join internal.loaded_kinds as kinds using (symbol)
    anti join internal.excluded_dates using (symbol, date)
    where
        prices.price != 0
        -- The last year clears most prices, and spares putting the rest in order.
        and (
            extents.lowest < 0
            or kinds.value_kind is not null
            or prices.date > extents.last_date - 400
        )
),

habits as (
    select
        symbol,
        value_kind,
        max(date) as date,
        count(distinct price) as distinct_figures,
        count(distinct price) filter (price < 0) as distinct_negatives,
        -- About 1.4 for independent figures, and near 0 for those that wander.
        median(abs(price - previous)) / nullif(mad(price), 0) as step_over_spread,
        median(abs(price - previous)) / median(abs(price)) as step_over_size,
        -- Near 0 where a minus sign only marks a price without a trade, as in CRSP.
        avg(abs(price + previous) / abs(price - previous) order by date)
        filter (sign(price) != sign(previous)) as change_of_size
    from steps
    group by symbol, value_kind
),

judged as (
    select
        symbol,
        date,
        case
            when value_kind = 'prices' and distinct_negatives >= 5 and change_of_size > 0.1
                then
                    'its prices cross zero, so their returns mean nothing; load it with '
                    || if(
                        step_over_spread < 0.7,
                        'values = "levels"',
                        'values = "profits" if it is P&L'
                    )
            when
                value_kind = 'prices' and distinct_figures >= 50
                and step_over_spread > 1.1 and step_over_size > 0.05
                then
                    'its prices scatter instead of wandering, so their returns mean nothing; '
                    || 'load it with values = "profits" if it is P&L'
            when value_kind = 'profits' and distinct_figures >= 50 and step_over_spread < 0.3
                then
                    'each of its profits stays near the last, like a running total or a level; '
                    || 'load those with values = "levels"'
            when value_kind = 'levels' and distinct_figures >= 50 and step_over_spread > 1.1
                then
                    'its levels scatter like P&L or changes, which need no differencing; '
                    || 'load those with values = "profits"'
        end as detail
    from habits
)

select * from judged
where detail is not null
union all
select
    symbol,
    date,
    'its P&L stays near the day before, like a running total; give each day''s own in its file'
        as detail
from internal.running_total_desks
