-- One row for each series: what it covers, and how often it is priced.
--
-- key: symbol
-- columns:
--   symbol
--   frequency (varchar): The series' own frequency, from the median gap between its prices: daily,
--     weekly, monthly, quarterly or yearly.
--   n (integer): Number of usable prices.
--   first_date (date): Date of the first usable price.
--   last_date (date): Date of the last usable price.
--   last_price (double): The last usable price.
with gaps as (
    select
        symbol,
        date,
        price,
        date - lag(date) over (partition by symbol order by date) as days
    from internal.series_prices
)

select
    symbol,
    case
        when median(days) > 200 then 'yearly'
        when median(days) > 50 then 'quarterly'
        when median(days) > 20 then 'monthly'
        when median(days) > 4 then 'weekly'
        else 'daily'
    end as frequency,
    count(*) as n,
    min(date) as first_date,
    max(date) as last_date,
    arg_max(price, date) as last_price
from gaps
group by symbol
