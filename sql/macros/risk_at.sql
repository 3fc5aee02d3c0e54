-- VaR and ES for one period at any confidence, in the columns of `risk_estimates`, from the stored
-- fits of `historical` and of each model with a closed form: `normal`, `ewma`, `gpd`, `gev`,
-- `hill`, `power_law` and `tail_regression`. The intervals are NULL.
create macro risk_at(confidence) as table
    with asked as (
        select internal.checked_confidence(confidence) as level
    ),

    fitted as (
        select
            forms.*,
            asked.level,
            row_number() over (order by symbol, frequency, period, tail, model) as fit,
            forms.status = 'ok' and asked.level >= forms.lowest_confidence - 1e-12 as is_reached
        from internal.closed_forms as forms
        cross join asked
    ),

    -- The rule by which Python averages money over a tail: five Gauss-Legendre points in each of
    -- six panels of t, where exp(-t) of the tail lies further out.
    points as (
        select
            exp(-(panels.low + panels.width * (1 + sides.side * legendre.x) / 2)) as further_out,
            panels.width * legendre.weight as weight
        from (values (0, 1.0), (1, 1.5), (2.5, 2.5), (5, 4), (9, 5), (14, 6)) as panels (low, width)
        cross join (
            values
            (0, 64 / 225),
            (sqrt(5 - 2 * sqrt(10 / 7)) / 3, (322 + 13 * sqrt(70)) / 900),
            (sqrt(5 + 2 * sqrt(10 / 7)) / 3, (322 - 13 * sqrt(70)) / 900)
        ) as legendre (x, weight)
        cross join (values (-1), (1)) as sides (side)
    ),

    -- The first has no weight, and is the VaR itself.
    chances as (
        select
            1 - level as chance,
            0 as weight
        from asked
        union all
        select
            greatest((1 - asked.level) * points.further_out, 1e-15) as chance,
            points.weight * points.further_out as weight
        from points
        cross join asked
    ),

    standard as (
        select
            chances.*,
            -normal.z as z
        from chances
        cross join internal.normal_quantile(chances.chance) as normal
    ),

    ranked as (
        select
            fitted.fit,
            losses.descending,
            -- Counted from 0 at the least loss, and rounded as `historical` rounds it.
            least(greatest(if(
                fitted.is_hazen, losses.n * fitted.level - 0.5, (losses.n - 1) * fitted.level
            ), 0), losses.n - 1) as place,
            losses.n - floor(place + 1e-9)::integer as rank
        from fitted
        inner join internal.ranked_losses as losses using (symbol, frequency, period, tail)
        where fitted.family = 'historical' and fitted.is_reached
    ),

    tail_losses as (
        select
            fit,
            weight,
            if(
                family = 'normal',
                location + scale * z,
                internal.tail_quantile(family, location, scale, xi, rate, chance)
            ) as loss
        from fitted
        cross join standard
        where family != 'historical' and is_reached
        union all
        select
            fit,
            0 as weight,
            descending[rank]
            + if(place % 1 < 1 - 1e-9, place % 1, 0)
            * (descending[greatest(rank - 1, 1)] - descending[rank]) as loss
        from ranked
        union all
        select
            fit,
            1 as weight,
            unnest(descending[1:greatest(rank - 1, 1)]) as loss
        from ranked
    ),

    tails as (
        select
            fit,
            min(loss) filter (weight = 0) as var,
            min(loss) filter (weight > 0) as least_loss,
            sum(weight * loss) / sum(weight) as mean_loss
        from tail_losses
        group by fit
    ),

    -- The GEV's ES is an incomplete gamma function, whose series is exact at xi = 0 too.
    gev_sums as (
        select
            fit,
            sum(
                pow(-1, terms.k - 1) * exp(k * ln(-ln(level)) - lgamma(k)) / (k - xi)
                * ((var - location) / scale + 1 / k)
            ) as total
        from fitted
        inner join tails using (fit)
        cross join range(1, 60) as terms (k)
        where family = 'gev' and no_mean is null
        group by fit
    ),

    figures as (
        select
            fitted.*,
            tails.* exclude (fit),
            case
                when no_mean is not null then null
                when family = 'historical' then mean_loss
                when family = 'gpd' then var + (scale + xi * (var - location)) / (1 - xi)
                when family = 'gev' then location + scale * total / (1 - level)
                else
                    location
                    + scale
                    * exp(-pow((var - location) / scale, 2) / 2)
                    / sqrt(2 * pi())
                    / (1 - level)
            end as es,
            if(tail = 'gain', 1, -1) as side
        from fitted
        left join tails using (fit)
        left join gev_sums using (fit)
    ),

    -- A light tail's losses are stretched from the least, to have the exact ES as their mean.
    mean_shares as (
        select
            fit,
            sum(weight * side * (exp(side * if(
                is_light and mean_loss > least_loss,
                least_loss + (loss - least_loss) * (es - least_loss) / (mean_loss - least_loss),
                loss
            )) - 1)) / sum(weight) as mean_share
        from figures
        inner join tail_losses using (fit)
        where is_log and es is not null and weight > 0
        group by fit
    ),

    shares as (
        select
            *,
            if(is_log, side * (exp(side * var) - 1), var) as var_share,
            case
                when not is_log then es
                when is_light then mean_share
                when tail = 'gain' then exp(es) - 1
                when es is not null then least(mean_share, 1 - exp(-es))
            end as es_share,
            coalesce(es, var) as largest
        from figures
        left join mean_shares using (fit)
    )

    select
        symbol,
        frequency,
        period,
        tail,
        model,
        level as confidence,
        1 as horizon,
        if(status = 'ok', 'one_period', null) as horizon_method,
        var as value_at_risk,
        es as expected_shortfall,
        position,
        position * var as value_at_risk_amount,
        position * es as expected_shortfall_amount,
        if(isfinite(var_share), position * var_share, null) as value_at_risk_exact_amount,
        if(isfinite(es_share), position * es_share, null) as expected_shortfall_exact_amount,
        null::double as value_at_risk_lower,
        null::double as value_at_risk_upper,
        null::double as expected_shortfall_lower,
        null::double as expected_shortfall_upper,
        null::varchar as interval_method,
        case
            when status != 'ok' then status
            when var is null then 'undefined'
            else if(es is null, 'no_mean', 'ok')
        end as status,
        coalesce(reason, if(
            is_reached,
            no_mean,
            format('The model''s tail begins at confidence {:.4g}.', lowest_confidence)
        )) as reason,
        nullif(concat_ws(
            ' ',
            if(is_reached, fit_warning, null),
            if(is_reached and sample_size * (1 - level) < 1 - 1e-9, small_sample_warning, null),
            if(family = 'gev' and n * pow(level, rate) < 1, below_maxima_warning, null),
            if(largest > far_loss, far_loss_warning, null),
            if(largest > 1, above_one_warning, null),
            if(is_log and tail = 'gain' and not is_light and es is not null, no_mean_warning, null),
            period_warning
        ), '') as warning
    from shares
    order by fit
