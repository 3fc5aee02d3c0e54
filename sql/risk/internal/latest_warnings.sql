-- The warnings that `latest_risk` joins into one text: the fit's, a portfolio's, and the data's.
--
-- kind: view
-- key: symbol, tail, model, confidence
-- columns:
--   symbol, tail, model, confidence
--   warnings (varchar[]): Each of them, or NULL in place of one that does not apply.
select
    latest.symbol,
    latest.tail,
    latest.model,
    latest.confidence,
    [latest.warning]
    || coalesce(if(latest.is_headline, book.on_forecast, null), [])
    || [if(latest.is_headline and latest.value_at_risk is not null, doubts.warning, null)]
        as warnings
from internal.latest_forecasts as latest
left join internal.portfolio_warnings as book using (symbol)
left join internal.price_doubts as doubts using (symbol)
where latest.date is null
