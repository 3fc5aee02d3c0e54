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
        outcome,
        unnest(confidences) as confidence,
        unnest(value_at_risk) as value_at_risk,
        unnest(expected_shortfall) as expected_shortfall,
        unnest(warnings) as warnings
    from internal.forecasts
),

-- As lists in one row, they cost nothing to a query that does not ask for `warning`.
texts as (
    select
        list(as_low_byte order by bits) as by_low_byte,
        list(as_high_byte order by bits) as by_high_byte
    from internal.warning_texts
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
        when levels.warnings > 0 then concat_ws(
            ' ',
            texts.by_low_byte[levels.warnings % 256 + 1],
            texts.by_high_byte[levels.warnings // 256 + 1]
        )
    end as warning
from levels
inner join internal.outcomes as outcomes on levels.outcome = outcomes.outcome
cross join texts
