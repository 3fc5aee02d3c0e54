-- How often each model's VaR was breached over its whole history.
--
-- key: symbol, tail, model, confidence
-- columns:
--   symbol, tail, model, confidence
--   n (integer): Number of forecasts whose loss is known.
--   breaches (integer): How many of those losses were above VaR.
select
    symbol,
    tail,
    model,
    confidence,
    count(is_breach) as n,
    count(*) filter (where is_breach) as breaches
from var_es_history
group by symbol, tail, model, confidence
