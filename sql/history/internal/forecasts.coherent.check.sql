-- Within rounding, ES is at least VaR, and VaR never falls as confidence rises.
--
-- scope: new_rows
with figures as (
    select
        symbol,
        tail,
        model,
        as_of,
        unnest(value_at_risk) as this_var,
        unnest(value_at_risk[2:]) as next_var,
        unnest(expected_shortfall) as this_es
    from internal.forecasts
)

select *
from figures
where least(this_es, next_var) < this_var - 1e-9 * abs(this_var) - 1e-15
