-- Every symbol in the `fits.bootstrap_symbols` setting is a series.
--
-- severity: warning
with named as (
    select unnest(cast(getvariable('fits.bootstrap_symbols') as varchar[])) as symbol
)

select format('fits.bootstrap_symbols: there is no series ''{}''.', symbol) as message
from named
anti join series using (symbol)
order by symbol
