-- What drives each portfolio's headline, in money, the largest part first. With the row for cash,
-- the amounts sum to the net value, and the parts to VaR and ES.
--
-- kind: view
-- since: 3
-- key: portfolio, confidence, symbol
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   confidence
--   symbol (varchar): A holding, or `$CASH` for what the holdings leave of the net value.
--   weight (double): Fraction of the position; negative when short.
--   amount (double): Position times weight.
--   component_var_exact_amount (double): Its part of the money lost at VaR.
--   component_es_exact_amount (double): Its part of the money lost at ES.
--   var_share (double): Its part as a fraction of the portfolio's VaR.
with held as (
    select * from risk_contributions
    where is_headline
),

parts as (
    select * from held
    union all by name
    select
        portfolio,
        held.confidence,
        '$CASH' as symbol,
        coalesce(any_value(portfolios.net_value / portfolios.position), 1)
        - sum(held.weight order by held.symbol) as weight,
        0 as component_var_exact_amount,
        0 as component_es_exact_amount
    from held
    inner join portfolios using (portfolio)
    group by portfolio, held.confidence
)

select
    portfolio,
    parts.confidence,
    parts.symbol,
    parts.weight,
    parts.component_var_exact_amount,
    parts.component_es_exact_amount,
    portfolios.position * parts.weight as amount,
    parts.component_var_exact_amount / nullif(
        sum(parts.component_var_exact_amount) over (partition by portfolio, parts.confidence), 0
    ) as var_share
from parts
inner join portfolios using (portfolio)
order by portfolio asc, parts.confidence asc, abs(var_share) desc, parts.symbol asc
