-- Every portfolio that names a benchmark can be compared with it.
--
-- severity: warning
select distinct
    if(status in ('unknown_symbol', 'not_prices'), 'unknown_benchmark', 'relative_risk.compared')
        as alert_kind,
    if(alert_kind = 'unknown_benchmark', 'error', 'warning') as alert_severity,
    portfolio as symbol,
    format('Portfolio {} is not compared with its benchmark. {}', portfolio, reason) as message
from relative_risk
where
    value_at_risk_ratio is null
    and portfolio in (
        select portfolios.portfolio from portfolios
        where portfolios.status = 'ok'
    )
order by symbol, message
