-- The next period's VaR and ES for each series and model, with the model's track record.
-- The headline model comes first, and then a desk's own forecasts.
--
-- kind: view
-- key: symbol, tail, model, confidence
-- columns:
--   symbol, frequency, tail, model, confidence, as_of
--   value_at_risk, expected_shortfall, position
--   value_at_risk_amount, expected_shortfall_amount
--   value_at_risk_exact_amount, expected_shortfall_exact_amount
--   n (integer): Number of past forecasts whose loss is known.
--   breaches (integer): How many of those losses were above VaR.
--   breach_rate (double): Breaches over n. It should be near 1 - confidence.
--   recent_breaches (integer): Breaches among the last 250 forecasts; NULL if there are fewer.
--   traffic_light (varchar): Their Basel zone: `green`, `amber` or `red`.
--   verdict (varchar): `trusted`, `doubtful`, `rejected` or `untested`; see `verdicts`.
--   explanation (varchar): The evidence for the verdict.
--   is_headline (boolean): Whether this is the model to quote; see `history.headline`.
--   status, reason, warning, unit
select
    latest.symbol,
    series.frequency,
    latest.tail,
    latest.model,
    latest.confidence,
    latest.as_of,
    latest.value_at_risk,
    latest.expected_shortfall,
    positions.position,
    positions.position * latest.value_at_risk as value_at_risk_amount,
    positions.position * latest.expected_shortfall as expected_shortfall_amount,
    positions.position * case
        when not kind.is_log or series.value_kind != 'prices' then latest.value_at_risk
        when latest.tail = 'loss' then 1 - exp(-latest.value_at_risk)
        when latest.value_at_risk < 500 then exp(latest.value_at_risk) - 1
    end as value_at_risk_exact_amount,
    positions.position * latest.shortfall_share as expected_shortfall_exact_amount,
    record.n,
    record.breaches,
    record.breaches / nullif(record.n, 0) as breach_rate,
    record.recent_breaches,
    record.zone as traffic_light,
    verdicts.verdict,
    verdicts.explanation,
    latest.is_headline,
    coalesce(nullif(book.status, 'ok'), latest.status) as status,
    coalesce(book.reason, latest.reason) as reason,
    nullif(array_to_string(notes.warnings, ' '), '') as warning,
    series.unit
from internal.latest_forecasts as latest
inner join series using (symbol)
inner join positions using (symbol)
left join internal.track_records as record using (symbol, tail, model, confidence)
left join internal.portfolio_positions as book using (symbol)
left join internal.latest_warnings as notes using (symbol, tail, model, confidence)
left join verdicts using (symbol, tail, model)
cross join internal.return_kind as kind
left join models using (model)
where latest.date is null
order by
    latest.symbol asc,
    latest.tail desc,
    latest.is_headline desc,
    models.display_order asc nulls first,
    latest.confidence asc
