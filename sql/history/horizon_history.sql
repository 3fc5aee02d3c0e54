-- The headline model's VaR and ES over each of `horizons` above 1, for every day, each from the
-- trailing window alone, beside the loss that followed. A portfolio's are for the holdings of
-- `as_of`, left untouched. The newest `as_of` has the forecast to quote.
--
-- kind: view
-- since: 2
-- key: symbol, tail, model, horizon, confidence, as_of
-- count: select count(*) from internal.horizon_forecasts
-- columns:
--   symbol, tail, model, horizon, confidence, as_of
--   date (date): Date on which the horizon ended; NULL until it has.
--   value_at_risk, expected_shortfall
--   loss (double): Loss from `as_of` to `date`, compounded, in `series.unit`; log or
--     simple as the `returns` setting says.
--   is_breach (boolean): Whether the loss was strictly above VaR. Successive rows overlap, so
--     breaches come in runs even under a true model; `horizon_backtests` allows for that.
--   horizon_method (varchar): How the figures reach the horizon: `filtered_sums`,
--     `overlapping_sums` or `square_root`.
--   status, reason, warning
--   position (double): As in `positions`; for dated holdings, that of `as_of`.
--   value_at_risk_exact_amount
--   expected_shortfall_exact_amount (double): Money lost at a loss equal to ES. With log returns
--     that is a little above the mean of a long position's money lost, and below a short's.
with realized as (
    select
        symbol,
        tail,
        horizon,
        unnest(starts) as as_of,
        unnest(dates) as date,
        unnest(losses) as loss
    from internal.horizon_losses
)

select
    forecasts.symbol,
    forecasts.tail,
    forecasts.model,
    forecasts.horizon,
    forecasts.confidence,
    forecasts.as_of,
    forecasts.value_at_risk,
    forecasts.expected_shortfall,
    forecasts.horizon_method,
    forecasts.status,
    forecasts.reason,
    forecasts.warning,
    forecasts.position,
    forecasts.value_at_risk_exact_amount,
    forecasts.expected_shortfall_exact_amount,
    realized.date,
    realized.loss,
    realized.loss > forecasts.value_at_risk as is_breach
from internal.horizon_amounts as forecasts
left join realized using (symbol, tail, horizon, as_of)
