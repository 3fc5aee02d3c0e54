-- How each series of prices, and each portfolio, falls together with `market`. The market's worst
-- periods are its k largest losses, where k is n * (1 - confidence), rounded down. The intervals
-- are at 95%, and take the periods as independent.
--
-- since: 3
-- key: symbol, period, confidence
-- columns:
--   symbol, period, confidence
--   market (varchar): The series that the setting names.
--   frequency (varchar): The coarser of the two series' own.
--   n (integer): Number of returns between prices that both have.
--   lag (integer): 1 if its loss is paired with the market's of the period before, as for a market
--     that closes earlier; -1 if with that of the period after; else 0.
--   chi (double): Share of the market's worst periods that are among its own k worst. Without any
--     dependence it is 1 - confidence.
--   chi_lower (double): Lower end of Wilson's interval.
--   chi_upper (double): Upper end.
--   marginal_expected_shortfall (double): Its mean `loss` in the market's worst periods.
--   marginal_expected_shortfall_lower (double): Lower end of its interval.
--   marginal_expected_shortfall_upper (double): Upper end.
--   covar (double): Its VaR when the market's loss equals the market's VaR, from a quantile
--     regression on that loss.
--   covar_lower (double): Lower end of its interval.
--   covar_upper (double): Upper end.
--   delta_covar (double): How much higher that is than with the market at its median.
--   delta_covar_lower (double): Lower end of its interval.
--   delta_covar_upper (double): Upper end.
--   status (varchar): `ok`; `too_short` if k is under 10; `degenerate` if the market stood still.
--   reason, warning
with levels as (
    select
        pairs.*,
        wanted.confidence,
        len(pairs.losses) as n,
        floor(n * (1 - wanted.confidence) + 1e-9)::integer as k
    from internal.market_pairs as pairs
    cross join (select unnest(getvariable('confidences')) as confidence) as wanted
),

worst as (
    select
        * exclude (losses, market_losses),
        list_grade_up(losses, 'desc')[:k] as own_days,
        list_grade_up(market_losses, 'desc')[:k] as market_days,
        list_select(losses, market_days) as suffered
    from levels
),

measured as (
    select
        worst.*,
        regressed.* exclude (symbol, period, confidence),
        regressed.covar is not null as is_known,
        if(is_known, len(list_intersect(worst.own_days, worst.market_days)) / worst.k, null) as chi,
        if(is_known, list_avg(worst.suffered), null) as mean_loss,
        -- Student's quantile, to 0.01 from ten losses on.
        (1.96 + 2.7 / worst.k) * list_stddev_samp(worst.suffered) / sqrt(worst.k) as mean_margin,
        1.96 * 1.96 / worst.k as pull,
        sqrt(pull * chi * (1 - chi) + pull * pull / 4) as chi_margin
    from worst
    left join internal.covar as regressed using (symbol, period, confidence)
)

select
    symbol,
    period,
    confidence,
    market,
    frequency,
    n,
    lag,
    chi,
    covar,
    covar_lower,
    covar_upper,
    delta_covar,
    delta_covar_lower,
    delta_covar_upper,
    warning,
    mean_loss as marginal_expected_shortfall,
    mean_loss - mean_margin as marginal_expected_shortfall_lower,
    mean_loss + mean_margin as marginal_expected_shortfall_upper,
    (chi + pull / 2 - chi_margin) / (1 + pull) as chi_lower,
    (chi + pull / 2 + chi_margin) / (1 + pull) as chi_upper,
    case when is_known then 'ok' when k < 10 then 'too_short' else 'degenerate' end as status,
    case
        when is_known then null
        when k < 10 then format('It needs 10 of the market''s worst periods, and has {}.', k)
        else 'The market stood still.'
    end as reason
from measured
