-- The parameters behind each forecast in `var_es_history`.
--
-- kind: view
-- key: symbol, tail, model, as_of, parameter
-- columns:
--   symbol, tail, model, as_of
--   date (date): Date forecast; NULL for the newest row.
--   parameter (varchar): Name of the parameter.
--   estimate (double): Its value. Locations, scales and thresholds are fractions of the position.
--   status, reason
select
    forecasts.symbol,
    forecasts.tail,
    forecasts.model,
    forecasts.as_of,
    forecasts.date,
    unnest(models.parameter_names) as parameter,
    unnest(forecasts.parameters) as estimate,
    outcomes.status,
    outcomes.reason
from internal_forecasts as forecasts
inner join models on forecasts.model = models.model
inner join internal_outcomes as outcomes on forecasts.outcome = outcomes.outcome
