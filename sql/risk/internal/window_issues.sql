-- The doubtful prices in the window of each series' next forecast. Flagged bars and filled weekends
-- do not count, since no model reads them, but for a stray bar in the 90 days that it bears on.
--
-- key: symbol
-- columns:
--   symbol
--   n (integer): Number of such rows in `data_issues`.
--   summary (varchar): The kinds and dates of the latest three.
with issues as (
    select data_issues.*
    from data_issues
    left join series on data_issues.symbol = series.symbol
    where
        data_issues.kind not in ('bad_bar', 'bars_see_next_day', 'filled_weekends')
        and (data_issues.kind != 'stray_bar' or data_issues.date > series.last_date - 90)
),

starts as (
    select
        symbol,
        date
    from internal.series_prices
    where symbol in (select issues.symbol from issues)
    qualify
        row_number() over (partition by symbol order by date desc)
        = getvariable('history.window') + 1
)

select
    issues.symbol,
    count(*) as n,
    array_to_string(
        list(
            format('{} on {}', replace(issues.kind, '_', ' '), issues.date)
            order by issues.date desc, issues.kind asc
        )[:3],
        ', '
    ) as summary
from issues
left join starts on issues.symbol = starts.symbol
where
    starts.date is null
    or issues.date > starts.date
    -- The way back from a spike is a false return too.
    or (issues.kind = 'spike' and issues.date = starts.date)
group by issues.symbol
