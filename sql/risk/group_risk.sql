-- Each portfolio's headline by type, by currency and by each label in its `groups`. For one
-- `group_by`, the values sum to the net value and the components to the headline's money.
--
-- kind: view
-- since: 3
-- key: portfolio, group_by, group_name, confidence
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   group_by (varchar): `type`, `currency`, or a column of the holdings file.
--   group_name (varchar): Its text; `(none)` where it has none. A contract on a pair of currencies
--     is in the foreign one.
--   confidence
--   value (double): Sum of its rows in `valuations`.
--   exposure (double): Likewise.
--   component_var_exact_amount (double): Its holdings' parts of the money lost at VaR.
--   component_es_exact_amount (double): Their parts of the money lost at ES.
--   standalone_var_exact_amount (double): The money at VaR of a portfolio that held only the group.
--   standalone_es_exact_amount (double): The same for ES.
--   status (varchar): `ok`, or why a standalone figure is NULL.
--   reason
with parts as (
    select
        members.portfolio,
        members.group_by,
        members.group_name,
        held.confidence,
        sum(members.fraction * held.component_var_exact_amount order by held.symbol) as var_part,
        sum(members.fraction * held.component_es_exact_amount order by held.symbol) as es_part
    from internal.group_members as members
    inner join headline_parts as held using (portfolio, symbol)
    group by members.portfolio, members.group_by, members.group_name, held.confidence
),

headlines as (
    select * from portfolio_risk
    where is_headline
)

select
    portfolio,
    group_by,
    group_name,
    confidence,
    own.value,
    own.exposure,
    parts.var_part as component_var_exact_amount,
    parts.es_part as component_es_exact_amount,
    if(own.is_whole, headlines.value_at_risk_exact_amount, own.value_at_risk_exact_amount)
        as standalone_var_exact_amount,
    if(own.is_whole, headlines.expected_shortfall_exact_amount, own.expected_shortfall_exact_amount)
        as standalone_es_exact_amount,
    if(own.is_whole, headlines.status, own.status) as status,
    if(own.is_whole, headlines.reason, own.reason) as reason
from internal.groups as own
inner join headlines using (portfolio, confidence)
left join parts using (portfolio, group_by, group_name, confidence)
order by portfolio asc, group_by asc, confidence asc, abs(parts.var_part) desc, group_name asc
