-- The series that each entry of `[implied_volatility]` names.
--
-- key: entry
-- columns:
--   entry (varchar): A symbol, or `*` for every other.
--   source (varchar): The loaded series.
--   dates (date[]): Its dates, ascending; NULL if it is not loaded.
--   levels (double[]): Its level on each.
with entries as (
    select unnest(
        cast(getvariable('implied_entries') as struct(entry varchar, source varchar)[]),
        recursive := true
    )
),

closes as (
    select
        symbol,
        date,
        price
    from internal.usable_values
    where value_kind = 'levels' and price > 0
    union all
    select
        symbol,
        date,
        price
    from internal.usable_prices
)

select
    entries.entry,
    entries.source,
    list(closes.date order by closes.date) filter (closes.date is not null) as dates,
    list(closes.price order by closes.date) filter (closes.date is not null) as levels
from entries
left join closes on entries.source = closes.symbol
group by entries.entry, entries.source
