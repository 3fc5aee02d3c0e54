-- Within rounding, ES is at least VaR.
--
-- scope: new_rows
select
    symbol,
    model,
    as_of
from internal.horizon_forecasts
where expected_shortfall < value_at_risk - 1e-9 * abs(value_at_risk) - 1e-15
