-- Each model's forecast for the next period, and its last one that has a loss. Keeping them apart
-- spares `latest_risk` a search through the whole history.
--
-- key: symbol, tail, model, confidence, as_of
-- columns:
--   symbol, tail, model, confidence, as_of
--   date (date): Date forecast; NULL for the next period.
--   value_at_risk, expected_shortfall, loss
--   shortfall_share (double): The mean share of the position lost beyond VaR, for the next period.
--   is_headline (boolean): Whether this is the model to quote.
--   status, reason, warning
with newest as (
    -- As two searches, each of which can skip most of the history; joined by OR they could not.
    select * from var_es_history
    where date is null
    union all
    select history.*
    from var_es_history as history
    inner join series on history.symbol = series.symbol and history.date = series.last_date
    where history.date >= (select min(earliest.last_date) from series as earliest)
),

shares as (
    select
        forecasts.symbol,
        forecasts.tail,
        forecasts.model,
        forecasts.as_of,
        unnest(inputs.confidences) as confidence,
        unnest(forecasts.shortfall_shares) as shortfall_share
    from internal.forecasts as forecasts
    inner join internal.history_inputs as inputs using (symbol, tail)
    where forecasts.date is null
)

select
    newest.symbol,
    newest.tail,
    newest.model,
    newest.confidence,
    newest.as_of,
    newest.date,
    newest.value_at_risk,
    newest.expected_shortfall,
    newest.loss,
    if(newest.model = 'reported', newest.expected_shortfall, shares.shortfall_share)
        as shortfall_share,
    newest.model in (select headline.model from internal.headline as headline) as is_headline,
    newest.status,
    newest.reason,
    newest.warning
from newest
left join shares using (symbol, tail, model, confidence, as_of)
