-- The newest rows of `horizon_history`, which spares readers a search through it.
--
-- key: symbol, tail, horizon, confidence
-- columns:
--   symbol, tail, horizon, confidence, as_of, position
--   value_at_risk_exact_amount, expected_shortfall_exact_amount, status, reason, warning
select
    symbol,
    tail,
    ahead.horizon,
    confidence,
    as_of,
    ahead.position,
    ahead.value_at_risk_exact_amount,
    ahead.expected_shortfall_exact_amount,
    ahead.status,
    ahead.reason,
    ahead.warning
from internal.horizon_amounts as ahead
inner join internal.latest_forecasts as latest using (symbol, tail, model, confidence, as_of)
where latest.date is null
