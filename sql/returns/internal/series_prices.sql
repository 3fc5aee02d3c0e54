-- The prices that returns are taken from: the loaded ones, and each portfolio's value.
--
-- kind: view
-- key: symbol, date
-- columns:
--   symbol
--   date (date): Trading date.
--   price (double): Closing price, above zero.
select
    symbol,
    date,
    price
from internal.usable_prices
union all
select
    symbol,
    date,
    price
from internal.portfolio_prices
