-- Every portfolio's holdings agree with their file's values, are whole, and are recent enough.
--
-- severity: warning
select
    'error' as alert_severity,
    symbol,
    unnest(error_kinds) as alert_kind,
    'Portfolio ' || symbol || ': ' || unnest(errors) as message
from internal.portfolio_warnings
order by symbol, alert_kind, message
