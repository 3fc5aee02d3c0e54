-- How each model of the history has done over all series together. The headline comes first.
--
-- kind: view
-- since: 3
-- key: model, confidence
-- columns:
--   model
--   confidence (double): One of `history.confidences`.
--   breach_rate (double): Breaches over forecasts. It should be near 1 - confidence.
--   trusted (integer): On how many series and tails it has this verdict; so for the next three.
--   doubtful (integer): See `trusted`.
--   rejected (integer): See `trusted`.
--   untested (integer): See `trusted`.
select
    model,
    latest.confidence,
    sum(latest.breaches) / nullif(sum(latest.n), 0) as breach_rate,
    count_if(latest.verdict = 'trusted') as trusted,
    count_if(latest.verdict = 'doubtful') as doubtful,
    count_if(latest.verdict = 'rejected') as rejected,
    count_if(latest.verdict = 'untested') as untested
from latest_risk as latest
inner join models using (model)
where
    latest.confidence not in (
        select reported.confidence from internal.reported_records as reported
        where reported.is_desks_own
    )
group by model, latest.confidence, latest.is_headline, models.display_order
order by latest.is_headline desc, models.display_order asc, latest.confidence asc
