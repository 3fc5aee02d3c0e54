-- The loaded symbols, if there is a portfolio. It changes less often than the prices do, which
-- spares reading the holdings files again.
--
-- key: name
-- columns:
--   name (varchar): A loaded symbol.
select distinct symbol as name
from prices
where getvariable('has_portfolios')
