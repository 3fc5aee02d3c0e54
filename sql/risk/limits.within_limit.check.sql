-- Every limit can be measured, and none is exceeded.
--
-- severity: warning
with written as (
    select
        limits.*,
        -- Cents would only clutter a large limit.
        if(limits.limit_amount < 1000, '{:,.2f}', '{:,.0f}') as digits,
        coalesce(' ' || if(series.unit = 'money', profits.currency, portfolios.currency), '')
            as currency
    from limits
    left join portfolios on limits.symbol = portfolios.portfolio
    left join series on limits.symbol = series.symbol
    left join internal.profit_currencies as profits on limits.symbol = profits.symbol
)

select
    if(is_exceeded, 'limit_exceeded', 'limit_unchecked') as alert_kind,
    -- A limit with no amount guards nothing. Stale prices are a warning here as elsewhere.
    if(is_exceeded or amount is null, 'error', 'warning') as alert_severity,
    symbol,
    format(
        '{}: the {}{:g}% {} ',
        symbol, if(tail = 'gain', 'short side''s ', ''), 100 * confidence,
        if(measure = 'value_at_risk', 'VaR', 'ES')
    ) || if(
        is_exceeded,
        format(
            'of {}{} is over its limit of {}{} ({:.1f}% used).',
            format(digits, amount), currency, format(digits, limit_amount), currency,
            100 * limit_used
        ),
        'limit cannot be checked. ' || reason
    ) as message
from written
where is_exceeded is distinct from false
order by limit_used desc nulls last, symbol asc, measure desc
