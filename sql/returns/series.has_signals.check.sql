-- The file of events can be read and names something, and each implied volatility is loaded.
--
-- severity: warning
select
    'failed_events' as alert_kind,
    'error' as alert_severity,
    coalesce(
        reason || ' The events that were last read, if any, stand in.',
        file || ' has no event of any series or portfolio.'
    ) as message
from internal.event_files
where
    reason is not null
    or not exists (
        select 1 from events
        inner join series on events.symbol = series.symbol
    )
union all
select distinct
    'doubtful_events' as alert_kind,
    'warning' as alert_severity,
    format('The events of {} are not used, since no series has just that name.', events.symbol)
        as message
from events
inner join series on events.symbol = '*' or lower(events.symbol) = lower(series.symbol)
where events.symbol not in (select named.symbol from series as named)
union all
select
    'unknown_implied_volatility' as alert_kind,
    'error' as alert_severity,
    format(
        'tailhouse.toml, implied_volatility.{}: no series {} with levels above zero is loaded.',
        entry, source
    ) as message
from internal.implied_volatilities
where dates is null
order by message
