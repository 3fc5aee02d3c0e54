-- Each model's forecast for the next period, and its last one that has a loss. Keeping them apart
-- spares `latest_risk` a search through the whole history.
--
-- key: symbol, tail, model, confidence, as_of
-- columns:
--   symbol, tail, model, confidence, as_of
--   date (date): Date forecast; NULL for the next period.
--   value_at_risk, expected_shortfall, loss
--   is_headline (boolean): Whether this is the model to quote.
--   status, reason, warning
select
    history.symbol,
    history.tail,
    history.model,
    history.confidence,
    history.as_of,
    history.date,
    history.value_at_risk,
    history.expected_shortfall,
    history.loss,
    dense_rank() over (
        partition by history.symbol order by history.model != 'ensemble', models.display_order
    ) = 1 as is_headline,
    history.status,
    history.reason,
    history.warning
from var_es_history as history
inner join series on history.symbol = series.symbol
inner join models on history.model = models.model
where history.date is null or history.date = series.last_date
