-- One period's VaR and ES of each portfolio's holdings of today. The rows with `is_headline` are
-- the forecast for the next period, as in `latest_risk`: quote those. The four joint models
-- describe an average day of the portfolio's `period`, and ignore today's volatility.
--
-- kind: view
-- key: portfolio, model, confidence
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   model (varchar): The headline model, or `multivariate_normal`, `multivariate_t`, `historical`
--     or `t_copula`. A headline of `historical`, on the trailing window, is `historical_window`.
--   confidence (double): One of `history.confidences` for the headline, else of `confidences`.
--   value_at_risk, expected_shortfall, position
--   value_at_risk_amount, expected_shortfall_amount
--   value_at_risk_exact_amount, expected_shortfall_exact_amount
--   diversification_var (double): Benefit of diversification: the VaR if all holdings had their
--     worst periods together, minus the portfolio's VaR. A fraction of the position.
--   diversification_es (double): The same for ES.
--   status (varchar): `ok`, `no_mean`, `undefined`, or the status in `portfolios`,
--     `portfolio_fits` or `latest_risk` that left the row without figures.
--   reason, warning
--   is_headline (boolean): Whether this is the model to quote.
--   follows_volatility (boolean): Whether the figures are at today's volatility, rather than for
--     an average day.
--   currency (varchar): Currency of the amounts; NULL if none is known.
--   currency_share (double): Share of the headline's risk that comes from exchange rates. NULL for
--     the joint models.
--   diversification_var_amount (double): The benefit in money, at the rate of the exact amount to
--     VaR.
--   diversification_es_amount (double): The same for ES.
with benefits as (
    select
        portfolio,
        sum(standalone_share order by symbol) - 1 as share
    from internal.risk_shares
    group by portfolio
),

every_model as (
    select
        *,
        false as is_headline,
        false as follows_volatility
    from internal.joint_risk
    union all by name
    select
        latest.symbol as portfolio,
        if(latest.model = 'historical', 'historical_window', latest.model) as model,
        latest.confidence,
        latest.value_at_risk,
        latest.expected_shortfall,
        latest.position,
        latest.value_at_risk_amount,
        latest.expected_shortfall_amount,
        latest.value_at_risk_exact_amount,
        latest.expected_shortfall_exact_amount,
        benefits.share * latest.value_at_risk as diversification_var,
        benefits.share * latest.expected_shortfall as diversification_es,
        latest.status,
        latest.reason,
        latest.warning,
        latest.is_headline,
        models.follows_volatility
    from latest_risk as latest
    inner join internal.portfolio_positions as book on latest.symbol = book.symbol
    inner join models on latest.model = models.model
    left join benefits on latest.symbol = benefits.portfolio
    where latest.is_headline and latest.tail = 'loss'
)

select
    risk.portfolio,
    risk.model,
    risk.confidence,
    risk.value_at_risk,
    risk.expected_shortfall,
    risk.position,
    risk.value_at_risk_amount,
    risk.expected_shortfall_amount,
    risk.value_at_risk_exact_amount,
    risk.expected_shortfall_exact_amount,
    risk.diversification_var,
    risk.diversification_es,
    risk.status,
    risk.reason,
    risk.warning,
    risk.is_headline,
    risk.follows_volatility,
    portfolios.currency,
    if(risk.is_headline and risk.value_at_risk is not null, portfolios.currency_share, null)
        as currency_share,
    risk.diversification_var * risk.value_at_risk_exact_amount / nullif(risk.value_at_risk, 0)
        as diversification_var_amount,
    risk.diversification_es * risk.expected_shortfall_exact_amount
    / nullif(risk.expected_shortfall, 0) as diversification_es_amount
from every_model as risk
inner join portfolios on risk.portfolio = portfolios.portfolio
order by risk.portfolio asc, risk.is_headline desc, risk.model asc, risk.confidence asc
