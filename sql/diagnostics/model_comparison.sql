-- The models of each sample side by side: what each says, how sure it is, and how well it fits.
--
-- kind: view
-- key: symbol, frequency, period, tail, model, confidence, horizon
-- columns:
--   symbol, frequency, period, tail, model, confidence
--   horizon (integer): Number of periods of the frequency that the loss spans.
--   value_at_risk
--   value_at_risk_lower (double): Lower end of VaR's 95% interval, as in `risk_estimates`.
--   value_at_risk_upper (double): Upper end of that interval.
--   expected_shortfall
--   expected_shortfall_lower (double): Lower end of ES's 95% interval.
--   expected_shortfall_upper (double): Upper end of that interval.
--   interval_method (varchar): `profile_likelihood` or `bootstrap`.
--   fitted_to (varchar): The observations that the model describes; see `models`.
--   n (integer): Observations fitted.
--   delta_aic (double): AIC minus the lowest among the models fitted to the same observations; 0
--     is best. NULL for a model that has no likelihood, or no such rival.
--   anderson_darling (double): That test's statistic, which weighs the tails; smaller is closer.
--   textbook_p_value (double): Its p-value as if the parameters had been known beforehand.
--   bootstrap_p_value (double): Its p-value allowing for the fitting, if `fits.bootstrap` is set.
--   is_verified (boolean): Whether every criterion of `model_verification` passed.
--   status, reason, warning
with rivals as (
    select
        fits.symbol,
        fits.frequency,
        fits.period,
        fits.tail,
        fits.model,
        fits.n,
        models.fitted_to,
        if(
            count(fits.aic) over same_data > 1 and not models.follows_volatility,
            fits.aic - min(fits.aic) over same_data,
            null
        ) as delta_aic
    from fits
    inner join models on fits.model = models.model
    window same_data as (
        partition by fits.symbol, fits.frequency, fits.period, fits.tail, models.fitted_to, fits.n
    )
),

tested as (
    select * from goodness_of_fit
    where test = 'anderson_darling'
),

verified as (
    select
        symbol,
        frequency,
        period,
        tail,
        model,
        bool_and(passed) as is_verified
    from model_verification
    group by symbol, frequency, period, tail, model
)

select
    symbol,
    frequency,
    period,
    tail,
    model,
    risk.confidence,
    risk.horizon,
    risk.value_at_risk,
    risk.value_at_risk_lower,
    risk.value_at_risk_upper,
    risk.expected_shortfall,
    risk.expected_shortfall_lower,
    risk.expected_shortfall_upper,
    risk.interval_method,
    rivals.fitted_to,
    rivals.n,
    rivals.delta_aic,
    tested.statistic as anderson_darling,
    tested.textbook_p_value,
    tested.bootstrap_p_value,
    verified.is_verified,
    risk.status,
    risk.reason,
    risk.warning
from risk_estimates as risk
inner join rivals using (symbol, frequency, period, tail, model)
left join tested using (symbol, frequency, period, tail, model)
left join verified using (symbol, frequency, period, tail, model)
