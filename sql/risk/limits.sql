-- How much of each limit in `[limits]` the next period's headline forecast uses.
--
-- since: 2
-- key: measure, symbol
-- columns:
--   measure (varchar): `value_at_risk` or `expected_shortfall`.
--   symbol
--   tail (varchar): The side checked: the one that the limit names; else the larger for levels,
--     and `loss` for the rest, unless `tails` has only `gain`.
--   model (varchar): The headline model.
--   confidence, as_of
--   amount (double): The exact amount in `latest_risk`.
--   limit_amount (double): The limit, in the same money.
--   limit_used (double): Amount over limit.
--   is_exceeded (boolean): Whether the amount is above the limit. NULL if that cannot be told.
--   status (varchar): `ok`; `stale` if other prices have run on for over a week and two periods;
--     `unknown_symbol`; or the status in `portfolios` or `latest_risk` that left no amount.
--   reason
with rules as (
    select unnest(
        cast(
            getvariable('limit_rules')
            as struct(
                measure varchar, symbol varchar, named_tail varchar, confidence double,
                limit_amount double
            )[]
        ),
        recursive := true
    )
),

prices as (
    select max(last_date) as newest from series
),

headlines as (
    select
        latest.*,
        prices.newest,
        prices.newest - latest.as_of > 7 + 2 * frequencies.days as is_stale
    from latest_risk as latest
    inner join internal.frequencies as frequencies on latest.frequency = frequencies.frequency
    cross join prices
    where latest.is_headline
),

sides as (
    select
        rules.*,
        headlines.tail,
        headlines.model,
        headlines.as_of,
        headlines.newest,
        headlines.is_stale,
        headlines.unit = 'points' as is_level,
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
    left join headlines
        on
            rules.symbol = headlines.symbol
            and rules.confidence = headlines.confidence
            and rules.named_tail in ('', headlines.tail)
    left join portfolios on rules.symbol = portfolios.portfolio
),

-- A level may be held either way, as a bond is short its yield, so its worse side counts: one over
-- the limit, else one that cannot be measured, else the larger.
measured as (
    select * from sides
    qualify row_number() over (
        partition by measure, symbol
        order by
            is_level and coalesce(amount > limit_amount, false) desc,
            if(is_level, amount, 0) desc nulls first,
            tail desc
    ) = 1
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
    if(is_stale and amount <= limit_amount, null, amount > limit_amount) as is_exceeded,
    case
        when amount is null then coalesce(nullif(cause, 'ok'), 'undefined')
        when is_stale then 'stale'
        else 'ok'
    end as status,
    case
        when amount is null then explanation
        when is_stale then format('Its forecast is as of {}, and prices run to {}.', as_of, newest)
    end as reason
from measured
order by symbol asc, measure desc
