-- The setting `market` names a series of prices.
--
-- severity: warning
select
    'unknown_market' as alert_kind,
    'error' as alert_severity,
    format('tailhouse.toml, market: there is no series of prices {}.', named.market) as message
from (select getvariable('market')::varchar as market) as named
where
    named.market is not null
    and named.market not in (
        select series.symbol from series
        where series.value_kind = 'prices'
    )
