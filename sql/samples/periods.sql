-- The named ranges of return dates, for each series. A default period exists only where the
-- series covers it; one named in the settings always does.
--
-- key: symbol, period
-- columns:
--   symbol, period
--   start_date (date): First return date that belongs to the period.
--   end_date (date): Last return date that belongs to the period.
--   is_covered (boolean): Whether the prices reach both ends of the period, within a week or one
--     return.
with rules as (
    select unnest(
        cast(
            getvariable('period_rules') as struct(
                period varchar, years integer, earliest date, latest date, is_default boolean
            )[]
        ),
        recursive := true
    )
),

ranges as (
    select
        series.symbol,
        rules.period,
        rules.is_default,
        series.first_date,
        series.last_date,
        greatest(7, frequencies.days + 1) as slack,
        coalesce(rules.latest, series.last_date) as end_date,
        coalesce(
            rules.earliest,
            cast(coalesce(rules.latest, series.last_date) - to_years(rules.years) as date) + 1,
            series.first_date
        ) as start_date
    from series
    inner join internal.frequencies as frequencies on series.frequency = frequencies.frequency
    cross join rules
)

select
    symbol,
    period,
    start_date,
    end_date,
    start_date <= end_date and first_date <= start_date + slack and last_date >= end_date - slack
        as is_covered
from ranges
where is_covered or not is_default
