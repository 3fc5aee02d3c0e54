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
--   event (varchar): The events of the next period and of the last, with their dates, and for a
--     portfolio their holdings. NULL if there is none.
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
        symbol
    from series
    union all
    select
        portfolio as owner,
        symbol
    from portfolio_weights
    where weight != 0
),

due as (
    select
        newest.symbol,
        newest.tail,
        list(
            if(events.symbol = newest.symbol, '', events.symbol || '''s ') || events.event
            || ' on ' || events.date
            order by events.date desc, events.symbol asc
        ) as named
    from newest
    inner join owners on newest.symbol = owners.owner
    inner join events on owners.symbol = events.symbol
    where
        events.date between newest.as_of
        and newest.as_of + if(isodow(newest.as_of) = 5, 3, 1)
    group by newest.symbol, newest.tail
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
    array_to_string(due.named[:3], ', ')
    || if(len(due.named) > 3, format(' and {} more', len(due.named) - 3), '') as event
from newest
left join due using (symbol, tail)
where volatility_var is not null
