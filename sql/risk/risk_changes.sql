-- Why each portfolio's headline VaR and ES changed in money since the previous period:
-- previous_amount + markets_amount + trades_amount = amount.
--
-- kind: view
-- since: 2
-- key: portfolio, measure, confidence
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   measure (varchar): `value_at_risk` or `expected_shortfall`.
--   confidence, as_of
--   previous_as_of (date): `as_of` of the forecast one period earlier.
--   previous_amount (double): Its exact amount, for the holdings and the position of that date.
--   markets_amount (double): Those quantities' amount at today's prices and volatility, minus
--     `previous_amount`.
--   trades_amount (double): The rest: trades and cash flows, or the rebalancing of fixed weights.
--     Exactly 0 if the holdings did not change.
--   amount (double): Today's exact amount, as in `latest_risk`.
--   status (varchar): `ok`; `no_previous`; `undated`, where the previous holdings are not on file,
--     so that today's stand in and `trades_amount` is NULL; `undefined`; or the status in
--     `headline_risk` or `latest_risk` that left no amount.
--   reason
with measures as (
    select unnest(['value_at_risk', 'expected_shortfall']) as measure
),

amounts as (
    select
        books.symbol as portfolio,
        measures.measure,
        coalesce(latest.confidence, books.confidence) as confidence,
        books.as_of,
        previous.as_of as previous_as_of,
        measures.measure = 'value_at_risk' as is_var,
        if(is_var, previous.value_at_risk_exact_amount, previous.expected_shortfall_exact_amount)
            as previous_amount,
        if(is_var, latest.value_at_risk_exact_amount, latest.expected_shortfall_exact_amount)
            as amount,
        held.has_traded,
        case
            when held.has_traded is not true then amount
            when is_var then untraded.value_at_risk_exact_amount
            else untraded.expected_shortfall_exact_amount
        end as untraded_amount,
        coalesce(latest.status, books.status) as cause,
        coalesce(latest.reason, books.reason) as explanation
    from headline_risk as books
    cross join measures
    left join latest_risk as latest
        on books.symbol = latest.symbol and books.tail = latest.tail and latest.is_headline
    left join internal.previous_risk as previous
        on
            latest.symbol = previous.symbol
            and latest.tail = previous.tail
            and latest.confidence = previous.confidence
    left join internal.untraded_risk as untraded
        on latest.symbol = untraded.symbol and latest.confidence = untraded.confidence
    left join internal.previous_books as held on books.symbol = held.symbol
    where books.kind = 'portfolio' and books.tail = 'loss' and books.confidence is not null
)

select
    portfolio,
    measure,
    confidence,
    as_of,
    previous_as_of,
    previous_amount,
    if(amount is null, null, untraded_amount - previous_amount) as markets_amount,
    if(has_traded is null, null, amount - previous_amount - markets_amount) as trades_amount,
    amount,
    case
        when amount is null then coalesce(nullif(cause, 'ok'), 'undefined')
        when previous_amount is null then 'no_previous'
        when has_traded is null then 'undated'
        when untraded_amount is null then 'undefined'
        else 'ok'
    end as status,
    case
        when amount is null then coalesce(explanation, 'The loss is too large for an exact amount.')
        when previous_amount is null then 'The previous period has no such figure.'
        when has_traded is null
            then format(
                'The holdings file does not say what was held on {}, so today''s holdings stand '
                || 'in, and any trades are left out.',
                previous_as_of
            )
        when untraded_amount is null
            then 'The previous holdings have no such figure at today''s prices.'
    end as reason
from amounts
order by portfolio asc, measure desc, confidence asc
