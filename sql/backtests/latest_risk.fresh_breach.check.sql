-- A series' latest loss was above the headline model's VaR. The highest confidence is named.
--
-- severity: warning
select
    format(
        '{}: the {} of {:.2f}% on {} was above the {:g}% VaR of {:.2f}% ({}).',
        symbol, tail, 100 * loss, date, 100 * confidence, 100 * value_at_risk, model
    ) as message
from internal.latest_forecasts
where is_headline and loss > value_at_risk
qualify confidence = max(confidence) over (partition by symbol, tail)
order by date desc, confidence desc, symbol asc, tail desc
