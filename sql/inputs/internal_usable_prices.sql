-- The loaded prices that can enter a return. A price at or below zero counts as missing.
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
from prices
where price > 0
