-- The place to start: the next period's VaR and ES of every series, portfolio and desk, with its
-- change, its use of its limit and its track record. One row for each symbol and tail, from the
-- headline model at the confidence nearest 99%. One without a figure has a status and a reason.
--
-- kind: view
-- since: 2
-- key: symbol, tail
-- columns:
--   symbol, tail
--   kind (varchar): `series`, `portfolio` or `desk`. A desk's figures are our model's of its P&L.
--   frequency, unit
--   currency (varchar): Currency of the amounts, where a portfolio or a series of profits has one.
--   model (varchar): The headline model.
--   confidence, as_of, position, value_at_risk, expected_shortfall
--   value_at_risk_amount, expected_shortfall_amount
--   value_at_risk_exact_amount, expected_shortfall_exact_amount
--   previous_as_of (date): `as_of` of the forecast one period earlier, as the history now has it.
--     NULL if there is none; so are the changes.
--   value_at_risk_change (double): VaR minus the previous one, in `unit`.
--   expected_shortfall_change (double): ES minus the previous one, in `unit`.
--   value_at_risk_exact_amount_change (double): The change in money. A portfolio's previous amount
--     is at its position of that date; see `risk_changes`. Holdings without dates count as
--     unchanged.
--   expected_shortfall_exact_amount_change (double): The same for ES.
--   limit_used (double): The most used of its limits in `limits`, at any confidence; above 1 it
--     is exceeded. NULL without a limit that can be measured on this tail.
--   n (integer): Number of past forecasts whose loss is known.
--   breaches (integer): How many of those losses were above VaR.
--   breach_rate (double): Breaches over n. It should be near 1 - confidence.
--   recent_breaches (integer): Breaches among the last 250 forecasts; NULL if there are fewer.
--   traffic_light (varchar): Their Basel zone: `green`, `amber` or `red`.
--   verdict (varchar): `trusted`, `doubtful`, `rejected` or `untested`; see `verdicts`.
--   explanation (varchar): The evidence for the verdict.
--   status (varchar): `ok`; the status in `latest_risk`, `portfolios` or `desks` that left a figure
--     NULL; or `no_history`.
--   reason, warning
with headlines as (
    select *
    from latest_risk
    where
        is_headline
        and confidence not in (
            select reported.confidence
            from internal.reported_records as reported
            where reported.is_desks_own
        )
    qualify rank() over (order by abs(confidence - 0.99), confidence) = 1
),

quoted as (
    select
        any_value(model) as model,
        any_value(confidence) as confidence
    from headlines
),

tails as (
    select tail from internal.chosen_tails
    union distinct
    select tail from headlines
),

-- A portfolio or desk whose name is taken leaves the row to the loaded symbol.
books as (
    select
        portfolio as symbol,
        'portfolio' as kind,
        frequency,
        'fraction' as unit,
        currency,
        status,
        reason
    from portfolios
    where status != 'name_taken'
    union all by name
    select
        desk as symbol,
        'desk' as kind,
        'money' as unit,
        status,
        reason
    from desks
    where status != 'name_taken'
),

subjects as (
    select
        symbol,
        coalesce(books.kind, 'series') as kind,
        coalesce(series.frequency, books.frequency) as frequency,
        -- A file from before levels and profits has no units.
        coalesce(series.unit, books.unit, 'fraction') as unit,
        books.currency,
        nullif(books.status, 'ok') as status,
        books.reason
    from series
    full join books using (symbol)
),

limit_use as (
    select
        symbol,
        tail,
        max(limit_used) as limit_used
    from limits
    group by symbol, tail
)

select
    subjects.symbol,
    tails.tail,
    subjects.kind,
    subjects.frequency,
    subjects.unit,
    -- A position in prices or levels is in the user's money, whatever they are quoted in.
    if(subjects.unit = 'money', profits.currency, subjects.currency) as currency,
    quoted.model,
    quoted.confidence,
    latest.as_of,
    latest.position,
    latest.value_at_risk,
    latest.expected_shortfall,
    latest.value_at_risk_amount,
    latest.expected_shortfall_amount,
    latest.value_at_risk_exact_amount,
    latest.expected_shortfall_exact_amount,
    previous.as_of as previous_as_of,
    latest.value_at_risk - previous.value_at_risk as value_at_risk_change,
    latest.expected_shortfall - previous.expected_shortfall as expected_shortfall_change,
    latest.value_at_risk_exact_amount - previous.value_at_risk_exact_amount
        as value_at_risk_exact_amount_change,
    latest.expected_shortfall_exact_amount - previous.expected_shortfall_exact_amount
        as expected_shortfall_exact_amount_change,
    limit_use.limit_used,
    latest.n,
    latest.breaches,
    latest.breach_rate,
    latest.recent_breaches,
    latest.traffic_light,
    latest.verdict,
    latest.explanation,
    coalesce(latest.status, subjects.status, 'no_history') as status,
    case
        when latest.status is not null then latest.reason
        when subjects.status is not null then subjects.reason
        when quoted.model is null then 'The history is turned off (history.models = []).'
        else 'It has not been forecast yet. Run `tailhouse build`.'
    end as reason,
    latest.warning
from subjects
cross join tails
cross join quoted
left join headlines as latest on subjects.symbol = latest.symbol and tails.tail = latest.tail
left join internal.previous_risk as previous
    on
        latest.symbol = previous.symbol
        and latest.tail = previous.tail
        and latest.confidence = previous.confidence
left join limit_use on subjects.symbol = limit_use.symbol and tails.tail = limit_use.tail
left join internal.profit_currencies as profits on subjects.symbol = profits.symbol
order by subjects.symbol asc, tails.tail desc
