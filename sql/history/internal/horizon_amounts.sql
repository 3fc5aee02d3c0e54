-- `internal.horizon_forecasts` with their money.
--
-- kind: view
-- key: symbol, tail, model, horizon, confidence, as_of
-- count: select count(*) from internal.horizon_forecasts
-- columns:
--   symbol, tail, model, horizon, confidence, as_of, value_at_risk, expected_shortfall
--   horizon_method (varchar): How the figures reach the horizon.
--   status, reason, warning, position
--   value_at_risk_exact_amount, expected_shortfall_exact_amount
with sized as (
    select
        forecasts.*,
        coalesce(held.stated_position, positions.position) as position,
        kind.is_log and series.value_kind = 'prices' as is_log
    from internal.horizon_forecasts as forecasts
    inner join series using (symbol)
    inner join positions using (symbol)
    left join internal.portfolio_days as held using (symbol, as_of)
    cross join internal.return_kind as kind
)

select
    symbol,
    tail,
    model,
    horizon,
    confidence,
    as_of,
    value_at_risk,
    expected_shortfall,
    horizon_method,
    status,
    reason,
    warning,
    position,
    position * case
        when not is_log then value_at_risk
        when tail = 'loss' then 1 - exp(-value_at_risk)
        when value_at_risk < 500 then exp(value_at_risk) - 1
    end as value_at_risk_exact_amount,
    position * case
        when not is_log then expected_shortfall
        when tail = 'loss' then 1 - exp(-expected_shortfall)
        when expected_shortfall < 500 then exp(expected_shortfall) - 1
    end as expected_shortfall_exact_amount
from sized
