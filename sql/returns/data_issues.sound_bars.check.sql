-- No series has bad bars, or bars that see the next day.
-- It warns once for each kind, since most long series have a few and no close is at stake.
--
-- severity: warning
with kinds as (
    select
        kind,
        list_sort(list(distinct symbol)) as symbols
    from data_issues
    where kind in ('bad_bar', 'bars_see_next_day')
    group by kind
)

select
    format(
        '{}{}: {} are passed over, and their closes stay. See data_issues.',
        array_to_string(symbols[:5], ', '),
        if(len(symbols) > 5, format(' and {} more', len(symbols) - 5), ''),
        if(kind = 'bad_bar', 'bad bars', 'bars whose range covers the day after their close')
    ) as message
from kinds
order by kind
