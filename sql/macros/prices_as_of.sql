-- `prices` as the published build with this `build_id` had them, before any later load, restatement
-- or removal.
create macro prices_as_of(build_id) as table
    with published as (
        select
            builds.build_id as number,
            regexp_extract(builds.inputs, '"prices": (\d+)', 1)::bigint as price_count,
            try_cast(regexp_extract(builds.inputs, '"last_entry": (\d+)', 1) as integer)
                as last_entry,
            try_cast(regexp_extract(builds.inputs, '"last_load_number": (\d+)', 1) as integer)
                as last_load
        from main.builds
        where builds.outcome = 'published'
    ),

    -- Before storage format 3, a build named only its last load. If a removal followed that load,
    -- only the first build to name it is known to have come before the removal.
    placed as (
        select
            number,
            price_count,
            coalesce(last_entry, if(
                'earlier_changes' in (select subject from internal.loading_upgrades)
                and (
                    number = min(number) over (partition by last_load)
                    or last_load + 1 not in (
                        select journal.number from internal.journal
                        where starts_with(journal.entry, '{"action": "removal"')
                    )
                ),
                last_load,
                null
            )) as entry
        from published
    ),

    asked as (
        select
            max(price_count) as price_count,
            case
                when
                    count(*) = 0
                    then error(concat('No published build has the id ', build_id, '.'))
                else coalesce(max(entry), error('The prices of that build cannot be made again.'))
            end as entry
        from placed
        where number = build_id
    ),

    undone as (
        select
            symbol,
            unnest(generate_series(first_date, last_date, interval 1 day))::date as date,
            entry,
            old_price
        from internal.price_changes
        where entry > (select asked.entry from asked)
        union all
        select
            symbol,
            date,
            2147483647 as entry,
            price as old_price
        from main.prices
    ),

    earlier as (
        select
            symbol,
            date,
            arg_min_null(old_price, entry) as price
        from undone
        group by symbol, date
        having price is not null
    )

    select
        symbol,
        date,
        price
    from earlier
    where
        if(
            (select count(*) from earlier) = (select price_count from asked),
            true,
            error('The prices of that build cannot be made again.')
        )
    order by symbol, date
