-- The mean wait in `years` for a one-period loss above this one, by each `gpd` and `gev` fit. The
-- loss is in `series.unit`, so by default a log loss. The columns are those of `return_level_at`.
create macro return_period_of(loss) as table
    with asked as (
        select coalesce(loss::double, error('The loss must be a number.')) as level
    ),

    fitted as (
        select
            forms.*,
            asked.level,
            (asked.level - forms.location) / forms.scale as z,
            -- NULL beyond either end of the fitted distribution.
            case
                when forms.xi = 0 then exp(-z)
                when forms.xi * z > -1 then exp(-internal.log1p(forms.xi * z) / forms.xi)
            end as rarity,
            if(
                forms.family = 'gpd',
                forms.rate * rarity,
                -internal.stretch(-if(rarity > 50 * forms.rate, 50, rarity / forms.rate), 1)
            ) as chance,
            case
                when forms.status != 'ok' then forms.reason
                when z > 0 and coalesce(chance, 0) = 0 then 'The fitted tail ends below this loss.'
                when
                    not coalesce(
                        1 - chance >= greatest(forms.lowest_confidence - 1e-12, 0.499), false
                    )
                    then 'So common a loss lies below the model''s tail.'
            end as why_not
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
        if(why_not is null, 1 / (chance * returns_a_year), null) as years,
        level as return_level,
        if(status = 'ok' and why_not is not null, 'undefined', status) as status,
        why_not as reason,
        nullif(concat_ws(
            ' ',
            if(why_not is null, fit_warning, null),
            if(
                why_not is null and sample_size * chance < 1 - 1e-9,
                'The sample is shorter than this wait.',
                null
            ),
            period_warning
        ), '') as warning,
        if(model = 'gev', 'blocks', 'exceedances') as counts
    from fitted
    order by symbol, frequency, period, tail, model
