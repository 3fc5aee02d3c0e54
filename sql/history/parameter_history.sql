-- The parameters behind each forecast in `var_es_history`.
--
-- kind: view
-- key: symbol, tail, model, as_of, parameter
-- count: select sum(n * greatest(len(parameter_names), 1)) from models
--     inner join (select model, count(*) as n from internal.forecasts group by model) using (model)
--     where fitted_to != 'given'
-- columns:
--   symbol, tail, model, as_of
--   date (date): Date forecast; NULL for the newest row.
--   parameter (varchar): Name of the parameter. A model that has none, as `historical`, gives `n`,
--     the number of returns in its window.
--   estimate (double): Its value. Locations, volatilities, scales and thresholds are in
--     `series.unit`; those named `residual_` are in volatilities.
--   status, reason
with named as (
    select
        model,
        if(len(parameter_names) = 0, ['n'], parameter_names) as parameter_names
    from models
    where fitted_to != 'given'
),

-- Looking each value up is many times faster than unnesting the forecasts in DuckDB 1.2.
places as (
    select
        model,
        unnest(parameter_names) as parameter,
        unnest(range(1, len(parameter_names) + 1)) as place
    from named
)

select
    forecasts.symbol,
    forecasts.tail,
    forecasts.model,
    forecasts.as_of,
    forecasts.date,
    places.parameter,
    if(len(forecasts.parameters) = 0, forecasts.n, forecasts.parameters[places.place]) as estimate,
    outcomes.status,
    outcomes.reason
from internal.forecasts as forecasts
inner join places on forecasts.model = places.model
inner join internal.outcomes as outcomes on forecasts.outcome = outcomes.outcome
where outcomes.has_var and outcomes.has_es
