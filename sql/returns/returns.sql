-- Returns at each series' own frequency and at every coarser one up to monthly, so filter on
-- `frequency`. Weekly and monthly returns use the last price of each Monday-to-Sunday week or
-- calendar month. A return spans any missing prices, and the first price has none.
--
-- kind: view
-- key: symbol, frequency, date
-- count: select sum(n) from internal.return_counts
-- columns:
--   symbol, frequency
--   date (date): Date of the price that ends the return.
--   log_return (double): Natural logarithm of the price over the previous one.
--   simple_return (double): Price over the previous one, minus 1.
--   price_change (double): Price minus the previous one, in the unit of the price.
with priced as not materialized (
    select
        prices.symbol,
        prices.date,
        prices.price,
        series.frequency as own_frequency
    from internal.series_prices as prices
    inner join series on prices.symbol = series.symbol
),

closes as (
    select
        symbol,
        'daily' as frequency,
        date,
        price
    from priced
    where own_frequency = 'daily'
    union all
    select
        symbol,
        'weekly' as frequency,
        max(date) as date,
        arg_max(price, date) as price
    from priced
    where own_frequency in ('daily', 'weekly')
    group by symbol, date_trunc('week', date)
    union all
    select
        symbol,
        case when own_frequency in ('daily', 'weekly') then 'monthly' else own_frequency end
            as frequency,
        max(date) as date,
        arg_max(price, date) as price
    from priced
    group by symbol, own_frequency, year(date), month(date)
),

pairs as (
    select
        *,
        lag(price) over (partition by symbol, frequency order by date) as previous
    from closes
)

select
    symbol,
    frequency,
    date,
    ln(price / previous) as log_return,
    price / previous - 1 as simple_return,
    price - previous as price_change
from pairs
where previous is not null
