-- The headline model's Basel traffic light is red.
--
-- severity: warning
select
    'red_light' as alert_kind,
    symbol,
    format(
        '{}: red traffic light. The last 250 forecasts of {:g}% VaR ({}{}) had {} breaches.',
        symbol, 100 * confidence, model, if(tail = 'gain', ', short', ''), recent_breaches
    ) as message
from latest_risk
where
    is_headline
    and traffic_light = 'red'
    -- Nobody is short a desk.
    and (tail = 'loss' or symbol not in (
        select desks.desk from desks
        where desks.status != 'name_taken'
    ))
order by symbol asc, tail desc, confidence asc
