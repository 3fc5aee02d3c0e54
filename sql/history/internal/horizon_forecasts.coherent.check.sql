-- Within rounding, ES is at least VaR.
--
-- scope: new_rows
with figures as (
    select
        symbol,
        tail,
        horizon,
        as_of,
        unnest(value_at_risk) as this_var,
        unnest(expected_shortfall) as this_es
    from internal.horizon_forecasts
)

select *
from figures
where this_es < this_var - 1e-9 * abs(this_var) - 1e-15
