-- The counts that the backtests start from, over each period and over the whole history. A day
-- without a VaR is passed over, so the forecasts on either side of it count as successive.
--
-- key: symbol, tail, is_whole, period, model, confidence
-- columns:
--   symbol, tail
--   is_whole (boolean): Whether the row covers the whole history; its period is then empty.
--   period, model, confidence
--   start_date (date): First forecast date counted.
--   end_date (date): Last forecast date counted.
--   n (integer): Number of forecasts that have a VaR and a known loss.
--   breaches (integer): How many of those losses were above VaR.
--   entries (integer): Breaches that followed a calm day.
--   exits (integer): Calm days that followed a breach.
--   repeats (integer): Breaches that followed a breach.
--   recent_breaches (integer): Breaches among the last 250 forecasts; NULL if there are fewer.
with spans as (
    select
        symbol,
        false as is_whole,
        period,
        start_date,
        end_date
    from periods
    union all
    select
        symbol,
        true as is_whole,
        '' as period,
        first_date as start_date,
        last_date as end_date
    from series
),

forecast_days as (
    select distinct
        symbol,
        date
    from internal_forecasts
),

span_days as (
    select
        spans.symbol,
        spans.is_whole,
        spans.period,
        forecast_days.date,
        row_number() over (
            partition by spans.symbol, spans.is_whole, spans.period order by forecast_days.date
        ) as day_number
    from spans
    inner join forecast_days on spans.symbol = forecast_days.symbol
    where forecast_days.date between spans.start_date and spans.end_date
),

-- Nearly every day is calm, so only the others are taken apart and counted.
unusual_days as (
    select
        symbol,
        tail,
        model,
        date,
        unnest(confidences) as confidence,
        loss > unnest(value_at_risk) as is_breach
    from internal_forecasts
    where loss > list_min(value_at_risk) or list_count(value_at_risk) < len(value_at_risk)
),

unusual_span_days as (
    select
        unusual_days.*,
        span_days.is_whole,
        span_days.period,
        span_days.day_number
    from unusual_days
    inner join span_days using (symbol, date)
    where unusual_days.is_breach is distinct from false
),

placed as (
    select
        *,
        day_number - count(*) filter (where is_breach is null) over (
            partition by symbol, tail, is_whole, period, model, confidence order by day_number
        ) as place
    from unusual_span_days
),

gathered as (
    select
        symbol,
        tail,
        is_whole,
        period,
        model,
        confidence,
        count(*) filter (where is_breach is null) as missing,
        list(place) filter (where is_breach) as places
    from placed
    group by symbol, tail, is_whole, period, model, confidence
),

lengths as (
    select
        symbol,
        is_whole,
        period,
        count(*) as days
    from span_days
    group by symbol, is_whole, period
),

tracks as (
    select
        latest.symbol,
        latest.tail,
        spans.is_whole,
        spans.period,
        latest.model,
        latest.confidence,
        spans.start_date,
        spans.end_date,
        coalesce(lengths.days, 0) - coalesce(gathered.missing, 0) as n,
        coalesce(gathered.places, []) as places
    from internal_latest_forecasts as latest
    inner join spans using (symbol)
    left join lengths using (symbol, is_whole, period)
    left join gathered using (symbol, tail, is_whole, period, model, confidence)
    where latest.date is null
),

counted as (
    select
        *,
        len(places) as breaches,
        len(list_intersect(places, list_transform(places, lambda place: place + 1))) as repeats
    from tracks
)

select
    symbol,
    tail,
    is_whole,
    period,
    model,
    confidence,
    start_date,
    end_date,
    n,
    breaches,
    breaches - repeats - cast(list_contains(places, 1) as integer) as entries,
    breaches - repeats - cast(list_contains(places, n) as integer) as exits,
    repeats,
    if(n < 250, null, len(list_filter(places, lambda place: place > n - 250))) as recent_breaches
from counted
