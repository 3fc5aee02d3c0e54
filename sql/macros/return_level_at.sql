-- The one-period loss that is exceeded once in so many `years` on average, by each `gpd` and `gev`
-- fit, in the columns of `return_levels` without its intervals and declustered level. `counts`
-- says whether that is once among all `exceedances`, or among `blocks`.
create macro return_level_at(years) as table
    with asked as (
        select if(years > 0, years::double, error('A number of years must be above 0.')) as wait
    ),

    fitted as (
        select
            forms.*,
            asked.wait,
            1 / (asked.wait * forms.returns_a_year) as chance,
            -- A wait must span at least two returns, and its level must lie in the model's tail.
            1 - chance >= greatest(forms.lowest_confidence - 1e-12, 0.499) as is_reached
        from internal.closed_forms as forms
        cross join asked
        where forms.model in ('gev', 'gpd')
    )

    select
        symbol,
        frequency,
        period,
        tail,
        model,
        wait as years,
        if(is_reached, internal.tail_quantile(family, location, scale, xi, rate, chance), null)
            as return_level,
        if(is_reached = false, 'undefined', status) as status,
        if(is_reached = false, 'So common a loss lies below the model''s tail.', reason) as reason,
        nullif(concat_ws(
            ' ',
            if(is_reached, fit_warning, null),
            if(sample_size * chance < 1 - 1e-9, 'The sample is shorter than this wait.', null),
            period_warning
        ), '') as warning,
        if(model = 'gev', 'blocks', 'exceedances') as counts
    from fitted
    order by symbol, frequency, period, tail, model
