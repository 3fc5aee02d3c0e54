-- Every limit can be measured, and none is exceeded.
--
-- severity: warning
with written as (
    select
        limits.*,
        frequencies.unit as span,
        -- Cents would only clutter a large limit.
        if(limits.limit_amount < 1000, '{:,.2f}', '{:,.0f}') as digits,
        coalesce(' ' || if(series.unit = 'money', profits.currency, portfolios.currency), '')
            as currency
    from limits
    left join portfolios on limits.symbol = portfolios.portfolio
    left join series on limits.symbol = series.symbol
    left join internal.frequencies as frequencies on series.frequency = frequencies.frequency
    left join internal.profit_currencies as profits on limits.symbol = profits.symbol
)

select
    if(is_exceeded, 'limit_exceeded', 'limit_unchecked') as alert_kind,
    -- A limit with no amount guards nothing. Stale prices are a warning here as elsewhere.
    if(is_exceeded or limit_used is null, 'error', 'warning') as alert_severity,
    symbol,
    format(
        '{}: the {}{}{:g}% {} ',
        symbol,
        if(tail = 'gain', 'short side''s ', ''),
        if(horizon > 1, format('{}-{} ', horizon, coalesce(span, 'period')), ''),
        100 * confidence,
        case measure
            when 'expected_shortfall' then 'ES'
            when 'relative_value_at_risk' then 'relative VaR'
            else 'VaR'
        end
    ) || case
        when is_exceeded is null then 'limit cannot be checked. ' || reason
        when measure = 'value_at_risk_share'
            then format(
                'of {:.1f}% of net value is over its limit of {:g}%', 100 * ratio, 100 * limit_ratio
            )
        when measure = 'relative_value_at_risk'
            then format(
                'of {:.2f} times the benchmark''s is over its limit of {:g}', ratio, limit_ratio
            )
        else format(
            'of {}{} is over its limit of {}{}',
            format(digits, amount), currency, format(digits, limit_amount), currency
        )
    end || if(is_exceeded, format(' ({:.1f}% used).', 100 * limit_used), '') || if(
        days_exceeded > 1,
        format(' That is {} published {}s in a row, ', days_exceeded, span)
        || format('since {}.', exceeded_since),
        ''
    ) as message
from written
where is_exceeded is distinct from false
order by limit_used desc nulls last, symbol asc, measure desc
