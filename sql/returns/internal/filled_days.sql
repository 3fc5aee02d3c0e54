-- The weekend prices that only repeat the day before, as a vendor fills the calendar. They would
-- count as calm days. No verdict depends on a later price, so no forecast does.
--
-- key: symbol, date
-- columns:
--   symbol
--   date (date): A Saturday or Sunday, or a Friday in a market that trades on Sundays.
with steps as (
    select
        symbol,
        prices.date,
        prices.price != lag(prices.price) over by_date
        -- A day without trading has a profit of zero.
        and (prices.price != 0 or kinds.value_kind is distinct from 'profits') as has_moved,
        prices.date - lag(prices.date) over by_date as days
    from prices
    left join internal.loaded_kinds as kinds using (symbol)
    where
        symbol in (
            select weekends.symbol from prices as weekends
            where isodow(weekends.date) >= 6
        )
    window by_date as (partition by symbol order by prices.date)
),

-- A market that trades on this day of the week moves on it about as often as on any other.
habits as (
    select
        symbol,
        date,
        has_moved,
        avg(has_moved::integer) over same_weekday as share_moving,
        avg(has_moved::integer) filter (isodow(date) <= 4) over quarter as midweek_share_moving,
        bool_or(has_moved and isodow(date) = 7) over quarter as trades_on_sundays
    from steps
    where days <= 2
    window
        quarter as (partition by symbol order by date rows 90 preceding),
        same_weekday as (partition by symbol, isodow(date) order by date rows 12 preceding)
)

select
    symbol,
    date
from habits
where
    not has_moved
    and (isodow(date) >= 6 or (isodow(date) = 5 and trades_on_sundays))
    and share_moving < coalesce(midweek_share_moving, 1) / 4
