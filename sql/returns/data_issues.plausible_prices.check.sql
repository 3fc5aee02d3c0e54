-- No series shows a bad print, a jump, a new unit, currency or frequency, filled weekends, a stale
-- run or a gap.
--
-- severity: warning
with kinds as (
    select
        symbol,
        kind,
        count(*) as n,
        list(date order by date desc)[:5] as dates,
        arg_max(detail, date) as detail,
        -- Those that make a false tail event come first.
        list_position(
            [
                'wrong_kind', 'currency_change', 'unit_change', 'split', 'spike', 'jump',
                'stray_bar', 'frequency_change', 'not_positive', 'gap', 'stale', 'filled_weekends'
            ],
            kind
        ) as gravity
    from data_issues
    where kind not in ('bad_bar', 'bars_see_next_day')
    group by symbol, kind
)

select
    symbol,
    format(
        '{}: {} on {} ({}){}{}.',
        symbol,
        case kind
            when 'spike' then 'spike and reversal'
            when 'split' then 'split-like jump'
            when 'jump' then 'jump'
            when 'stray_bar' then 'stray high or low'
            when 'frequency_change' then 'change of frequency'
            when 'filled_weekends' then 'filled weekends, first'
            when 'unit_change' then 'change of unit'
            when 'currency_change' then 'change of currency'
            when 'wrong_kind' then 'wrong kind of series'
            when 'stale' then 'stale run'
            when 'gap' then 'gap ending'
            else 'price at or below zero'
        end,
        dates[1],
        detail,
        if(n > 1, '; also ' || array_to_string(dates[2:], ', '), ''),
        if(n > 5, format(' and {} more in data_issues', n - 5), '')
    ) as message
from kinds
order by gravity, symbol
