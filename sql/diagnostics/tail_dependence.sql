-- How each series of prices, and each portfolio, falls together with `market`. The market's worst
-- periods are its k largest losses, where k is n * (1 - confidence), rounded down. The intervals
-- are at 95%, from a bootstrap of blocks of sqrt(n) periods.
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
--   chi_lower (double): Lower end of its interval, which is no narrower than Wilson's.
--   chi_upper (double): Upper end.
--   marginal_expected_shortfall (double): Its mean `loss` in the market's worst periods.
--   marginal_expected_shortfall_lower (double): Lower end of its interval.
--   marginal_expected_shortfall_upper (double): Upper end.
--   covar (double): Its historical VaR, at the same confidence, in those periods.
--   covar_lower (double): Lower end of its interval.
--   covar_upper (double): Upper end. NULL if k losses are too few to set one.
--   delta_covar (double): That, less its VaR in the periods between the market's quartiles.
--   delta_covar_lower (double): Lower end of its interval.
--   delta_covar_upper (double): Upper end, likewise.
--   status (varchar): `ok`; `too_short` if k is under 10; `degenerate` if the market stood still.
--   reason, warning
with wanted as (
    select unnest(getvariable('confidences')) as confidence
),

levels as (
    select
        pairs.*,
        wanted.confidence,
        len(pairs.losses) as n,
        floor(n * (1 - wanted.confidence) + 1e-9)::integer as k
    from internal.market_pairs as pairs
    cross join wanted
),

worst as (
    select
        * exclude (losses, market_losses),
        list_grade_up(losses, 'desc')[:k] as own_days,
        list_grade_up(market_losses, 'desc') as market_days,
        list_sort(list_select(losses, market_days[:k])) as suffered,
        list_sort(list_select(losses, market_days[n // 4 + 1:n - n // 4])) as calm
    from levels
),

measured as (
    select
        worst.*,
        resampled.* exclude (symbol, period, confidence),
        resampled.chi_lower is not null as is_known,
        if(is_known, len(list_intersect(worst.own_days, worst.market_days[:k])) / worst.k, null)
            as chi,
        if(is_known, list_avg(worst.suffered), null) as marginal_expected_shortfall,
        if(is_known, internal.sorted_quantile(worst.suffered, confidence), null) as covar,
        covar - internal.sorted_quantile(worst.calm, confidence) as delta_covar,
        -- Else all k losses may well be below the true quantile, and no resample can show it.
        pow(confidence, worst.k) <= 0.025 as is_bounded,
        -- Wilson's interval, for where a few counts leave the resamples too alike.
        1.96 * 1.96 / worst.k as pull,
        sqrt(pull * chi * (1 - chi) + pull * pull / 4) as chi_margin
    from worst
    left join internal.dependence_intervals as resampled using (symbol, period, confidence)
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
    marginal_expected_shortfall,
    marginal_expected_shortfall_lower,
    marginal_expected_shortfall_upper,
    covar,
    covar_lower,
    delta_covar,
    delta_covar_lower,
    least(chi_lower, (chi + pull / 2 - chi_margin) / (1 + pull)) as chi_lower,
    greatest(chi_upper, (chi + pull / 2 + chi_margin) / (1 + pull)) as chi_upper,
    if(is_bounded, covar_upper, null) as covar_upper,
    if(is_bounded, delta_covar_upper, null) as delta_covar_upper,
    case when is_known then 'ok' when k < 10 then 'too_short' else 'degenerate' end as status,
    case
        when is_known then null
        when k < 10 then format('It needs 10 of the market''s worst periods, and has {}.', k)
        else 'The market stood still.'
    end as reason,
    if(
        is_known and not is_bounded,
        concat_ws(' ', warning, format('CoVaR rests on {} losses, and may be far too low.', k)),
        warning
    ) as warning
from measured
