-- The levels and profits that look wrong, as `data_issues` shows them. They have no size that is
-- implausible in itself, so each move is judged against the series' own.
--
-- key: symbol, date, kind
-- columns:
--   symbol
--   date (date): Date of the doubtful figure.
--   kind (varchar): `spike`, `jump`, `unit_change`, `stale` or `gap`.
--   detail (varchar): What was seen, in words and figures.
with figures as (
    select
        symbol,
        date,
        price,
        value_kind
    from internal.usable_values
    union all
    select
        symbol,
        date,
        profit as price,
        'profits' as value_kind
    from internal.desk_profits
),

steps as (
    select
        symbol,
        date,
        value_kind,
        price,
        row_number() over by_date as place,
        date - lag(date) over by_date as days,
        price = lag(price) over by_date as is_repeat,
        if(value_kind = 'profits', price, price - lag(price) over by_date) as move,
        if(value_kind = 'levels', lead(price) over by_date - price, null) as next_move,
        nullif(abs(move), 0) as size
    from figures
    window by_date as (partition by symbol order by date)
),

habits as (
    select
        symbol,
        median(days) as usual_days,
        median(size) as usual_size
    from steps
    group by symbol
),

-- The larger of the mean moves on either side, so that a crash among wild days is no outlier.
surrounded as (
    select
        steps.*,
        greatest(
            habits.usual_size,
            avg(steps.size) over (by_date rows between 11 preceding and 2 preceding),
            avg(steps.size) over (by_date rows between 2 following and 11 following)
        ) as nearby_size,
        abs(steps.move + steps.next_move) < 0.35 * steps.size
        and least(steps.size, abs(steps.next_move)) > 10 * nearby_size as is_spike
    from steps
    inner join habits using (symbol)
    window by_date as (partition by steps.symbol order by steps.date)
),

outliers as (
    select *
    from surrounded
    qualify
        (is_spike or size > 30 * nearby_size)
        and lag(is_spike) over (partition by symbol order by date) is not true
),

-- The geometric mean of the moves from each one on, over that of the moves before it.
rescalings as (
    select
        symbol,
        date,
        place,
        avg(ln(size)) over later - avg(ln(size)) over earlier as log_ratio
    from steps
    where size is not null
    window
        earlier as (partition by symbol order by date rows between 20 preceding and 1 preceding),
        later as (partition by symbol order by date rows between current row and 19 following)
    qualify
        count(*) over earlier >= 10 and count(*) over later >= 5 and abs(log_ratio) > ln(40)
),

repeats as (
    select
        *,
        place - row_number() over (partition by symbol order by date) as run
    from steps
    where is_repeat
)

select
    symbol,
    date,
    if(is_spike, 'spike', 'jump') as kind,
    format(
        '{} of {:+.6g}{}, where those around it are near {:.2g}',
        if(value_kind = 'profits', 'a profit', 'a change'),
        move,
        if(is_spike, format(' and then {:+.6g}', next_move), ''),
        nearby_size
    ) as detail
from outliers
union all
select
    symbol,
    date,
    'unit_change' as kind,
    format(
        'from about here the moves are some {:,.0f} times as {}',
        exp(abs(log_ratio)), if(log_ratio > 0, 'large', 'small')
    ) as detail
from rescalings
qualify
    abs(log_ratio) = max(abs(log_ratio))
        over (partition by symbol order by place range between 20 preceding and 20 following)
union all
select
    symbol,
    min(repeats.date - days::integer) as date,
    'stale' as kind,
    format(
        '{} {} in a row are {:g}, until {}',
        count(*) + 1, value_kind, min(price) + 0.0, max(repeats.date)
    ) as detail
from repeats
group by symbol, value_kind, run
having count(*) + 1 >= 10
union all
select
    steps.symbol,
    steps.date,
    'gap' as kind,
    format(
        if(
            steps.value_kind = 'profits',
            'no profit in the {} days before, which are left out and not taken as zero',
            'no level in the {} days before, so one change spans them all'
        ),
        steps.days - 1
    ) as detail
from steps
inner join habits using (symbol)
where steps.days > greatest(14, 3.5 * habits.usual_days)
