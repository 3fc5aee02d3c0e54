-- How much of each limit in `[limits]` the newest headline forecast uses.
--
-- since: 2
-- key: measure, symbol
-- columns:
--   measure (varchar): `value_at_risk`, `expected_shortfall`, `value_at_risk_share` or
--     `relative_value_at_risk`.
--   symbol
--   tail (varchar): The side checked: the one that the limit names; else the larger for levels,
--     and `loss` for the rest, unless `tails` has only `gain`.
--   model (varchar): The headline model.
--   confidence, as_of
--   amount (double): The exact amount in `latest_risk`, or over a horizon in `horizon_history`.
--   limit_amount (double): The limit, in the same money.
--   limit_used (double): Amount over limit.
--   is_exceeded (boolean): Whether the amount is above the limit. NULL if that cannot be told.
--   status (varchar): `ok`; `stale` if other prices have run on for over a week and two periods;
--     `unknown_symbol`; or the status in `portfolios`, `latest_risk`, `horizon_history` or
--     `relative_risk` that left nothing to compare.
--   reason, horizon
--   ratio (double): The amount over the net value, or over the benchmark's VaR. NULL for a limit
--     in money.
--   limit_ratio (double): The limit on that, as it was set.
--   days_exceeded (integer): On how many `as_of` dates in a row it has been exceeded: this one,
--     and those that builds published. 0 if it is not, and NULL if that cannot be told.
--   exceeded_since (date): The first of those dates.
with rules as (
    select unnest(
        cast(
            getvariable('limit_rules')
            as struct(
                measure varchar, symbol varchar, named_tail varchar, confidence double,
                horizon integer, most double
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

figures as (
    select * from internal.newest_horizons
    union all by name
    select
        *,
        1 as horizon
    from headlines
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
        rules.measure in ('value_at_risk_share', 'relative_value_at_risk') as is_ratio,
        if(
            rules.measure = 'expected_shortfall',
            figures.expected_shortfall_exact_amount,
            figures.value_at_risk_exact_amount
        ) as amount,
        case
            when not is_ratio then 1
            when rules.measure = 'relative_value_at_risk' then compared.benchmark_var_exact_amount
            when headlines.unit = 'fraction' then coalesce(portfolios.net_value, headlines.position)
        end as base,
        if(base > 0, rules.most * base, null) as limit_amount,
        coalesce(
            nullif(portfolios.status, 'ok'),
            if(amount is null, figures.status, compared.status),
            if(headlines.status is null, 'unknown_symbol', 'undefined')
        ) as cause,
        coalesce(
            portfolios.reason,
            if(amount is null, coalesce(figures.reason, figures.warning), compared.reason),
            if(amount is null, null, 'It has no net value above zero to take a share of.'),
            if(headlines.status is null, null, 'It has no forecast over that horizon yet.'),
            'No series or portfolio with a forecast has this name.'
        ) as explanation
    from rules
    left join headlines
        on
            rules.symbol = headlines.symbol
            and rules.confidence = headlines.confidence
            and rules.named_tail in ('', headlines.tail)
    left join figures
        on
            rules.symbol = figures.symbol
            and headlines.tail = figures.tail
            and rules.confidence = figures.confidence
            and rules.horizon = figures.horizon
    left join portfolios on rules.symbol = portfolios.portfolio
    left join relative_risk as compared
        on
            rules.measure = 'relative_value_at_risk'
            and rules.symbol = compared.portfolio
            and rules.confidence = compared.confidence
            and rules.horizon = compared.horizon
),

-- A level may be held either way, as a bond is short its yield, so its worse side counts: one over
-- the limit, else one that cannot be measured, else the larger.
measured as (
    select
        *,
        amount / limit_amount as limit_used,
        if(is_stale and amount <= limit_amount, null, amount > limit_amount) as is_exceeded
    from sides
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
    measured.tail,
    measured.model,
    measured.confidence,
    measured.as_of,
    measured.amount,
    measured.limit_amount,
    measured.limit_used,
    measured.is_exceeded,
    measured.horizon,
    case
        when measured.limit_used is null then coalesce(nullif(measured.cause, 'ok'), 'undefined')
        when measured.is_stale then 'stale'
        else 'ok'
    end as status,
    case
        when measured.limit_used is null then measured.explanation
        when measured.is_stale
            then format(
                'Its forecast is as of {}, and prices run to {}.', measured.as_of, measured.newest
            )
    end as reason,
    if(measured.is_ratio, measured.limit_used * measured.most, null) as ratio,
    if(measured.is_ratio, measured.most, null) as limit_ratio,
    cast(measured.is_exceeded as integer)
    * (1 + coalesce(earlier.days, 0)) as days_exceeded,
    if(measured.is_exceeded, coalesce(earlier.first_date, measured.as_of), null) as exceeded_since
from measured
left join internal.earlier_excesses as earlier using (measure, symbol)
order by symbol asc, measure desc
