-- The next period's VaR and ES for each series and model, with the model's track record.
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
--   status, reason, warning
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
        when not kind.is_log then latest.value_at_risk
        when latest.tail = 'loss' then 1 - exp(-latest.value_at_risk)
        when latest.value_at_risk < 500 then exp(latest.value_at_risk) - 1
    end as value_at_risk_exact_amount,
    positions.position * case
        when not kind.is_log then latest.expected_shortfall
        when latest.tail = 'loss' then 1 - exp(-latest.expected_shortfall)
        when latest.expected_shortfall < 500 then exp(latest.expected_shortfall) - 1
    end as expected_shortfall_exact_amount,
    record.n,
    record.breaches,
    record.breaches / nullif(record.n, 0) as breach_rate,
    latest.status,
    latest.reason,
    latest.warning
from var_es_history as latest
inner join series using (symbol)
inner join positions using (symbol)
left join internal_track_records as record using (symbol, tail, model, confidence)
cross join internal_return_kind as kind
inner join models using (model)
where latest.date is null
order by latest.symbol asc, latest.tail desc, models.display_order asc, latest.confidence asc
