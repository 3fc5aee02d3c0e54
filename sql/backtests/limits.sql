-- How much of each limit in `[limits]` the next period's headline forecast uses.
--
-- key: measure, symbol
-- columns:
--   measure (varchar): `value_at_risk` or `expected_shortfall`.
--   symbol
--   tail (varchar): `loss`, or `gain` if that is the only one in `tails`.
--   model (varchar): The headline model.
--   confidence, as_of
--   amount (double): The exact amount in `latest_risk`.
--   limit_amount (double): The limit, in the same money.
--   limit_used (double): Amount over limit.
--   is_exceeded (boolean): Whether the amount is above the limit.
--   status (varchar): `ok`, `unknown_symbol`, or the status in `portfolios` or `latest_risk` that
--     left it without an amount.
--   reason
with rules as (
    select unnest(
        cast(
            getvariable('limit_rules')
            as struct(measure varchar, symbol varchar, confidence double, limit_amount double)[]
        ),
        recursive := true
    )
),

headlines as (
    select *
    from latest_risk
    where is_headline
    qualify tail = max(tail) over (partition by symbol)
),

measured as (
    select
        rules.*,
        headlines.tail,
        headlines.model,
        headlines.as_of,
        if(
            rules.measure = 'value_at_risk',
            headlines.value_at_risk_exact_amount,
            headlines.expected_shortfall_exact_amount
        ) as amount,
        coalesce(nullif(portfolios.status, 'ok'), headlines.status, 'unknown_symbol') as cause,
        coalesce(
            portfolios.reason,
            headlines.reason,
            headlines.warning,
            'No series or portfolio with a forecast has this name.'
        ) as explanation
    from rules
    left join headlines on rules.symbol = headlines.symbol and rules.confidence = headlines.confidence
    left join portfolios on rules.symbol = portfolios.portfolio
)

select
    measure,
    symbol,
    tail,
    model,
    confidence,
    as_of,
    amount,
    limit_amount,
    amount / limit_amount as limit_used,
    amount > limit_amount as is_exceeded,
    case when amount is not null then 'ok' when cause = 'ok' then 'undefined' else cause end
        as status,
    if(amount is null, explanation, null) as reason
from measured
order by symbol asc, measure desc
