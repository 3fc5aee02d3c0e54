-- Historical `value_at_risk` and `expected_shortfall` of these `symbols` at these constant
-- `weights`, as simple losses of the basket's value. It takes the last `days` returns between the
-- dates on which all have a price, each in its own currency. One row, which also has `confidence`,
-- `n`, `first_date`, `as_of` and `warning`.
create macro basket_risk(symbols, weights, confidence := 0.99, days := 1000) as table
    with listed as (
        select
            unnest(symbols::varchar[]) as symbol,
            unnest(weights::double[]) as weight
    ),

    basket as (
        select
            listed.symbol,
            sum(case
                when listed.symbol is null or not coalesce(isfinite(listed.weight), false)
                    then error('basket_risk needs one number in `weights` for each of `symbols`.')
                when series.value_kind is distinct from 'prices'
                    then error(concat('There is no series of prices named ', listed.symbol, '.'))
                else listed.weight
            end) as weight
        from listed
        left join main.series as series on listed.symbol = series.symbol
        group by listed.symbol
    ),

    priced as (
        select
            symbol,
            date,
            price,
            weight,
            count(*) over (partition by date) = (select count(*) from basket) as is_common
        from basket
        left join internal.series_prices using (symbol)
    ),

    moves as (
        select
            date,
            weight * (1 - price / lag(price) over (partition by symbol order by date)) as loss
        from priced
        where is_common
    ),

    latest as (
        select
            date,
            sum(loss order by loss) as loss
        from moves
        where loss is not null
        group by date
        order by date desc
        limit days
    ),

    sorted as (
        select
            internal.checked_confidence(confidence) as level,
            count(*)::integer as n,
            min(date) as first_date,
            max(date) as as_of,
            list(loss order by loss desc) as descending
        from latest
    ),

    sample as (
        select
            *,
            (n - 1) * level as position,
            n - floor(position + 1e-9)::integer as rank
        from sorted
    ),

    coverage as (
        select
            count(distinct date) filter (date between first_date and as_of) as dates,
            max(date) as last_date
        from priced
        cross join sample
    )

    select
        if(
            n >= 20,
            descending[rank] + greatest(position - n + rank, 0)
            * (descending[greatest(rank - 1, 1)] - descending[rank]),
            error(concat('basket_risk needs 20 returns on common dates; there are ', n, '.'))
        ) as value_at_risk,
        list_avg(descending[1:greatest(rank - 1, 1)]) as expected_shortfall,
        level as confidence,
        n,
        first_date,
        as_of,
        nullif(concat_ws(
            ' ',
            if(n * (1 - level) < 1 - 1e-9, 'The window is too short for this confidence.', null),
            if(n < 0.9 * dates, 'Many dates lack a price, and a return spans each such gap.', null),
            if(last_date > as_of + 7, concat('Some of the prices end on ', as_of, '.'), null)
        ), '') as warning
    from sample
    cross join coverage
