-- The prices that returns are taken from.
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
from internal_usable_prices
