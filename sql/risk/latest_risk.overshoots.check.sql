-- No portfolio, nor any series with a limit, has over four breaches of its daily 99% VaR in 250
-- days, which the UCITS guidelines want reported.
--
-- severity: warning
select
    'overshoots' as alert_kind,
    symbol,
    format(
        '{}: its daily 99% VaR ({}) was overshot {} times in the last {} days, which is over four.',
        symbol, model, coalesce(recent_breaches, breaches), least(n, 250)
    ) as message
from latest_risk
where
    is_headline
    and tail = 'loss'
    and frequency = 'daily'
    and confidence = 0.99
    and coalesce(recent_breaches, breaches) > 4
    and symbol in (
        select portfolios.portfolio from portfolios
        union all
        select limits.symbol from limits
    )
order by symbol
