-- The files of `[forecasts]` can be read, and their forecasts fit the series that they name.
--
-- severity: warning
with placed as (
    select
        given.model,
        given.symbol,
        given.line,
        case
            when series.symbol is null then 'there is no series or portfolio of that name'
            when not list_contains(getvariable('tails'), given.tail)
                then format('`tails` lacks "{}"', given.tail)
            when not list_contains(getvariable('history.confidences'), given.confidence)
                then format('`history.confidences` lacks {}', given.confidence)
            when days.date is null and given.date between series.first_date and series.last_date
                then 'the series has no price on that date'
        end as cause,
        series.symbol is null as is_unknown
    from internal.given_forecasts as given
    left join series on given.symbol = series.symbol
    left join internal.series_prices as days
        on given.symbol = days.symbol and given.date = days.date
)

select
    'failed_forecasts' as alert_kind,
    'error' as alert_severity,
    null as symbol,
    reason || ' The forecasts that were last read, if any, stand in.' as message
from internal.forecast_files
where reason is not null
union all
select
    if(placed.is_unknown, 'failed_forecasts', 'doubtful_forecasts') as alert_kind,
    if(placed.is_unknown, 'error', 'warning') as alert_severity,
    placed.symbol,
    format(
        '{}, line {}: a forecast of {} is not used, since {}. Forecasts like it: {:,}.',
        files.file, min(placed.line), placed.symbol, placed.cause, count(*)
    ) as message
from placed
inner join internal.forecast_files as files on placed.model = files.model
where placed.cause is not null
group by files.model, files.file, placed.symbol, placed.cause, placed.is_unknown
union all
select
    'doubtful_forecasts' as alert_kind,
    'warning' as alert_severity,
    symbol,
    format('{}, {} ({} tail): {}', symbol, model, tail, doubts) as message
from internal.model_standings
where doubts is not null
order by message
