-- Within rounding, ES is at least VaR, and VaR never falls as confidence rises.
--
-- scope: new_rows
select
    symbol,
    frequency,
    period,
    tail,
    model,
    confidence,
    horizon,
    value_at_risk,
    expected_shortfall
from risk_estimates
qualify
    expected_shortfall < value_at_risk - 1e-9 * abs(value_at_risk) - 1e-15
    or value_at_risk + 1e-9 * abs(value_at_risk) + 1e-15 < max(value_at_risk) over (
        partition by symbol, frequency, period, tail, model, horizon order by confidence
    )
