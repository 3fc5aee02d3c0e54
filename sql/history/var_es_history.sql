-- One-period forecasts of VaR and ES at each series' own frequency, each from a fit to the
-- trailing window alone, beside the loss that followed. A desk's own are the model `reported`.
--
-- kind: view
-- key: symbol, tail, model, confidence, as_of
-- count: select coalesce(sum(refits * len(confidences)), 0)
--     + (select count(*) from internal.reported_forecasts)
--     from (select symbol, count(*) as refits from internal.forecasts group by symbol)
--     inner join (select distinct symbol, confidences from internal.history_inputs) using (symbol)
-- columns:
--   symbol, tail, model, confidence, as_of
--   date (date): Date forecast; NULL for the newest row, which looks ahead.
--   value_at_risk, expected_shortfall, loss
--   is_breach (boolean): Whether the loss was strictly above VaR.
--   pit (double): The forecast distribution function at the loss, strictly between 0 and 1.
--   status, reason, warning
with levels as (
    select
        forecasts.symbol,
        forecasts.tail,
        forecasts.model,
        forecasts.as_of,
        forecasts.date,
        forecasts.loss,
        forecasts.pit,
        forecasts.outcome,
        unnest(inputs.confidences) as confidence,
        unnest(forecasts.value_at_risk) as value_at_risk,
        unnest(forecasts.expected_shortfall) as expected_shortfall,
        -- A series too short to forecast has no list.
        coalesce(unnest(forecasts.warnings), 0) as warnings
    from internal.forecasts as forecasts
    inner join internal.history_inputs as inputs using (symbol, tail)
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
    outcomes.status,
    outcomes.reason,
    case
        when high_byte.bits = 0 then low_byte.as_low_byte
        else concat_ws(' ', low_byte.as_low_byte, high_byte.as_high_byte)
    end as warning
from levels
inner join internal.outcomes as outcomes
    on
        levels.outcome = outcomes.outcome
        and (levels.value_at_risk is not null) = outcomes.has_var
        and (levels.expected_shortfall is not null) = outcomes.has_es
inner join internal.warning_texts as low_byte on levels.warnings % 256 = low_byte.bits
inner join internal.warning_texts as high_byte on levels.warnings // 256 = high_byte.bits
union all
select
    symbol,
    'loss' as tail,
    'reported' as model,
    confidence,
    as_of,
    date,
    value_at_risk,
    expected_shortfall,
    loss,
    loss > value_at_risk as is_breach,
    pit,
    status,
    reason,
    null as warning
from internal.reported_forecasts
