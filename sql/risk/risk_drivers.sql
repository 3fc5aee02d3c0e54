-- What the newest forecast of `pooled_gpd` comes from. Its 99% VaR is the first figure times the
-- four factors, each taken with those before it in place. `parameter_history` has every day's.
--
-- since: 3
-- key: symbol, tail
-- columns:
--   symbol, tail, as_of
--   volatility_var (double): The 99% VaR that the size of its past moves alone would give.
--   direction_factor (double): For its recent gains and losses.
--   calendar_factor (double): For the weekday, and for jumps whole quarters ago.
--   implied_factor (double): For its implied volatility; 1 without one.
--   event_factor (double): For `events`; 1 without any. With none due it is often below 1.
--   event (varchar): The event of the next period, or else of the last. For a portfolio it names
--     the holding too. NULL if there is none.
--   event_date (date): Its date.
with newest as (
    select
        forecasts.symbol,
        forecasts.tail,
        forecasts.as_of,
        map(models.parameter_names, forecasts.parameters) as named
    from internal.forecasts as forecasts
    inner join models using (model)
    where model = 'pooled_gpd' and forecasts.date is null and len(forecasts.parameters) > 0
),

owners as (
    select
        symbol as owner,
        symbol,
        1e9 as size
    from series
    union all
    select
        portfolio as owner,
        symbol,
        abs(weight) as size
    from portfolio_weights
    where weight != 0
),

due as (
    select
        newest.symbol,
        newest.tail,
        events.date,
        if(events.symbol = newest.symbol, '', events.symbol || '''s ') || events.event as event
    from newest
    inner join owners on newest.symbol = owners.owner
    inner join events on owners.symbol = events.symbol
    where
        events.date between newest.as_of
        and newest.as_of + if(isodow(newest.as_of) = 5, 3, 1)
    qualify row_number() over (
        partition by newest.symbol, newest.tail
        order by owners.size desc, events.date desc, events.symbol asc
    ) = 1
)

select
    symbol,
    tail,
    newest.as_of,
    newest.named['volatility_var'] as volatility_var,
    newest.named['direction_factor'] as direction_factor,
    newest.named['calendar_factor'] as calendar_factor,
    newest.named['implied_factor'] as implied_factor,
    newest.named['event_factor'] as event_factor,
    due.event,
    due.date as event_date
from newest
left join due using (symbol, tail)
where volatility_var is not null
