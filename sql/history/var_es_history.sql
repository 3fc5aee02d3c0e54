-- One-period forecasts of VaR and ES at each series' own frequency, each from a fit to the
-- trailing window alone, beside the loss that followed.
--
-- kind: view
-- key: symbol, tail, model, confidence, as_of
-- count: select count(*) * (select len(confidences) from internal.forecasts limit 1)
--     from internal.forecasts
-- columns:
--   symbol, tail, model, confidence, as_of
--   date (date): Date forecast; NULL for the newest row, which looks ahead.
--   value_at_risk, expected_shortfall, loss
--   is_breach (boolean): Whether the loss was strictly above VaR.
--   pit (double): The forecast distribution function at the loss, strictly between 0 and 1.
--   status, reason, warning
with levels as (
    select
        symbol,
        tail,
        model,
        as_of,
        date,
        loss,
        pit,
        n,
        outcome,
        unnest(confidences) as confidence,
        unnest(value_at_risk) as value_at_risk,
        unnest(expected_shortfall) as expected_shortfall
    from internal.forecasts
)

select
    levels.symbol,
    levels.tail,
    levels.model,
    levels.confidence,
    levels.as_of,
    levels.date,
    levels.value_at_risk,
    levels.expected_shortfall,
    levels.loss,
    levels.loss > levels.value_at_risk as is_breach,
    levels.pit,
    case
        when outcomes.status != 'ok' then outcomes.status
        when levels.value_at_risk is null then 'undefined'
        when levels.expected_shortfall is null then 'no_mean'
        else 'ok'
    end as status,
    case
        when outcomes.status != 'ok' then outcomes.reason
        when levels.value_at_risk is null then 'The confidence lies below the model''s tail.'
        when levels.expected_shortfall is null then 'The fitted tail has an infinite mean.'
    end as reason,
    case
        when levels.value_at_risk is not null and levels.n * (1 - levels.confidence) < 1 - 1e-9
            then concat_ws(' ', outcomes.warning, 'The window is too short for this confidence.')
        else outcomes.warning
    end as warning
from levels
inner join internal.outcomes as outcomes on levels.outcome = outcomes.outcome
