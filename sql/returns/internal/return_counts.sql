-- How many returns each series has at all its frequencies together. Counting the view is slower.
--
-- kind: view
-- key: symbol
-- count: select count(*) from series where symbol in (select symbol from internal.series_prices)
-- columns:
--   symbol
--   n (integer): Number of its rows in `returns`.
select
    prices.symbol,
    if(series.frequency = 'daily', count(*) - 1, 0)
    + (count(distinct date_trunc('week', prices.date)) - 1)
    * if(series.frequency in ('daily', 'weekly'), 1, 0)
    + count(distinct date_trunc('month', prices.date)) - 1 as n
from internal.series_prices as prices
inner join series on prices.symbol = series.symbol
group by prices.symbol, series.frequency
