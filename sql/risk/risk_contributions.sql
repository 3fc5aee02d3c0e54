-- Each holding's part in a portfolio's VaR and ES, for the rows of `portfolio_risk` that have a
-- VaR. The headline's parts are at today's volatility; those of the four joint models describe an
-- average day.
--
-- kind: view
-- key: portfolio, model, confidence, symbol
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   model (varchar): As in `portfolio_risk`.
--   confidence
--   symbol (varchar): A holding, as in `portfolio_weights`.
--   weight (double): Fraction of the position; negative when short.
--   marginal_var (double): Its component for each unit of weight; NULL for a future. In a joint
--     model that is the rise in VaR from a small purchase. In the headline it is only an
--     allocation, which a trade need not match, since the model is then fitted anew: ask
--     `tailhouse risk --trade`.
--   component_var (double): Its part of VaR, as a fraction of the position. The components sum to
--     the portfolio's VaR; a hedge's is negative.
--   marginal_es (double): The same as marginal_var, for ES. NULL where the portfolio has no ES.
--   component_es (double): Its part of ES. The components sum to the portfolio's ES.
--   component_var_amount (double): Position times component VaR.
--   component_es_amount (double): Position times component ES.
--   component_var_exact_amount (double): Its part of the money lost at VaR. The parts sum to
--     `value_at_risk_exact_amount`.
--   component_es_exact_amount (double): Its part of `expected_shortfall_exact_amount`.
--   is_headline (boolean): Whether this is the model to quote.
--   follows_volatility (boolean): As in `portfolio_risk`.
--   currency_share (double): Share of the headline's risk that comes from this holding's exchange
--     rate; it is included in the holding's part. NULL for the joint models.
with marginals as (
    select * from internal.joint_contributions
    union all by name
    select
        risk.portfolio,
        risk.model,
        risk.confidence,
        shares.symbol,
        shares.weight,
        shares.marginal_share * risk.value_at_risk as marginal_var,
        shares.marginal_share * risk.expected_shortfall as marginal_es,
        shares.share * risk.value_at_risk + if(
            risk.value_at_risk = 0,
            shares.carry,
            shares.carry * risk.value_at_risk_amount
            / coalesce(risk.value_at_risk_exact_amount, risk.value_at_risk_amount)
        ) as component_var,
        shares.share * risk.expected_shortfall + if(
            risk.expected_shortfall = 0,
            shares.carry,
            shares.carry * risk.expected_shortfall_amount
            / coalesce(risk.expected_shortfall_exact_amount, risk.expected_shortfall_amount)
        ) as component_es,
        shares.currency_share
    from portfolio_risk as risk
    inner join internal.risk_shares as shares on risk.portfolio = shares.portfolio
    where risk.is_headline and risk.value_at_risk is not null
)

select
    marginals.portfolio,
    marginals.model,
    marginals.confidence,
    marginals.symbol,
    marginals.weight,
    coalesce(marginals.component_var / nullif(marginals.weight, 0), marginals.marginal_var)
        as marginal_var,
    -- Adding zero turns -0.0 into 0.0.
    marginals.component_var + 0.0 as component_var,
    coalesce(marginals.component_es / nullif(marginals.weight, 0), marginals.marginal_es)
        as marginal_es,
    marginals.component_es + 0.0 as component_es,
    risk.position * marginals.component_var + 0.0 as component_var_amount,
    risk.position * marginals.component_es + 0.0 as component_es_amount,
    0.0 + marginals.component_var * if(
        risk.value_at_risk = 0,
        risk.position,
        risk.value_at_risk_exact_amount / risk.value_at_risk
    ) as component_var_exact_amount,
    0.0 + marginals.component_es * if(
        risk.expected_shortfall = 0,
        risk.position,
        risk.expected_shortfall_exact_amount / risk.expected_shortfall
    ) as component_es_exact_amount,
    risk.is_headline,
    risk.follows_volatility,
    marginals.currency_share
from marginals
inner join portfolio_risk as risk using (portfolio, model, confidence)
order by
    marginals.portfolio asc,
    risk.is_headline desc,
    marginals.model asc,
    marginals.confidence asc,
    marginals.symbol asc
