-- Prices that look wrong. They are flagged, never repaired: all but filled weekends and those at or
-- below zero stay in every fit until the `excluded_dates` setting names them. Flagged bars are
-- passed over, and their closes stay.
--
-- key: symbol, date, kind
-- columns:
--   symbol
--   date (date): Date of the doubtful price: the first of a stale run, and the first after a gap.
--   kind (varchar): `spike`, a leap that is taken back within five prices; `split`, a jump by a
--     split's ratio; `unit_change`, a jump of about 100 or 1,000 times; `jump`, any other move far
--     beyond the series' own; `stale`, a long run of one price; `filled_weekends`, the first of the
--     weekend prices that repeat the day before; `frequency_change`, the first at another spacing;
--     `gap`, a long time without prices; `currency_change`, the first price that the files mark
--     with another currency; `not_positive`; `bad_bar`, the first of a stretch of bars that
--     contradict themselves or their closes; or `bars_see_next_day`, the first of a stretch whose
--     range covers the day after the close; `stray_bar`, a high or low far from an otherwise quiet
--     bar, which is still used.
--     Levels and profits have their own `spike`, `jump`, `unit_change`, `stale` and `gap`.
--     `wrong_kind`, on a series' last date, says that it does not move like its `value_kind`.
--   detail (varchar): What was seen, in words and figures.
with steps as (
    select
        symbol,
        date,
        price,
        row_number() over by_date as place,
        date - lag(date) over by_date as days,
        lag(date) over by_date - lag(date, 2) over by_date as previous_days,
        ln(price) - lag(ln(price)) over by_date as move
    from internal.usable_prices
    window by_date as (partition by symbol order by date)
),

habits as (
    select
        symbol,
        max(place) as last_place,
        median(days) as usual_days,
        coalesce(median(abs(move)) filter (move != 0), 0) as lifelong_move
    from steps
    group by symbol
),

sizable as (
    select
        steps.symbol,
        steps.date,
        steps.place,
        steps.move,
        habits.lifelong_move
    from steps
    inner join habits using (symbol)
    where abs(steps.move) > 0.02
),

-- Where a move could be taken back: by the next price or, if it is large, by one of the next five.
chances as (
    select
        *,
        place + unnest(range(1, if(abs(move) > least(0.3, 8 * lifelong_move), 6, 2))) as later_place
    from sizable
    where abs(move) > 0.03
),

suspects as (
    select
        chances.symbol,
        chances.date,
        chances.place,
        chances.move,
        chances.lifelong_move,
        min(later.place) filter (abs(chances.move + later.move) < 0.35 * abs(chances.move))
            as back_place,
        arg_min(later.move, later.place)
        filter (abs(chances.move + later.move) < 0.35 * abs(chances.move)) as back_move
    from chances
    left join sizable as later
        on chances.symbol = later.symbol and chances.later_place = later.place
    group by all
    having
        back_place is not null
        or abs(chances.move) > least(0.3, greatest(0.05, 50 * chances.lifelong_move))
),

-- A move is judged against the 20 around it, so that a crash among wild days is no outlier.
large_moves as (
    select
        suspects.*,
        -- A thinly traded price rests for days and then moves by a whole tick.
        coalesce(median(abs(around.move)) filter (around.move != 0), 0) as usual_move,
        list_avg(list_sort(list(abs(around.move)) filter (around.move != 0))) as mean_move
    from suspects
    cross join unnest(range(-10, 12)) as offsets (shift)
    left join steps as around
        on
            suspects.symbol = around.symbol
            and around.place = suspects.place + if(
                offsets.shift in (0, coalesce(suspects.back_place - suspects.place, 1)),
                null,
                offsets.shift
            )
    group by all
),

round_trips as (
    select
        *,
        place != lag(back_place, 1, 0) over (partition by symbol order by place)
            as starts_chain
    from large_moves
    where
        back_place is not null
        -- By the median as well, so that two bad prints close together do not hide each other.
        and least(abs(move), abs(back_move)) > least(7 * mean_move, 15 * usual_move)
        and (usual_move > 0 or abs(move) > 0.3)
),

chains as (
    select
        *,
        max(place) filter (starts_chain) over (partition by symbol order by place) as chain
    from round_trips
),

-- The good prices between two bad prints look like a round trip too.
spikes as (
    select *
    from chains
    qualify row_number() over (partition by symbol, chain order by place) % 2 = 1
),

jumps as (
    select
        large_moves.*,
        exp(least(abs(large_moves.move), 700)) as ratio
    from large_moves
    anti join spikes
        on
            large_moves.symbol = spikes.symbol
            and large_moves.place in (spikes.place, spikes.back_place)
    where
        abs(large_moves.move) > greatest(0.3, 8 * large_moves.usual_move)
        -- A smaller one could be a real crash, so it takes a calm series to tell.
        or (
            large_moves.usual_move > 0
            and abs(large_moves.move)
            > greatest(0.05, 50 * large_moves.usual_move, 50 * large_moves.lifelong_move)
        )
),

-- The split or unit that a jump is nearest to, if the rest of it is an ordinary day's move.
named_jumps as (
    select
        jumps.symbol,
        jumps.date,
        jumps.move,
        jumps.ratio,
        jumps.usual_move,
        arg_min(known.ratio, abs(ln(jumps.ratio / known.ratio))) filter (
            abs(ln(jumps.ratio / known.ratio))
            < case
                when known.ratio >= 100 then 0.4
                when known.ratio >= 4 then 0.15
                when known.ratio >= 2 then 0.07
                when jumps.move < -12 * jumps.usual_move then 0.03
            end
        )::double as known_ratio
    from jumps
    cross join
        unnest([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
            as known (ratio)
    group by all
    having
        known_ratio is not null or jumps.ratio > 2 or abs(jumps.move) > 12 * jumps.usual_move
),

repeats as (
    select
        symbol,
        price,
        date - days::integer as previous_date,
        date,
        place - row_number() over (partition by symbol order by date) as run
    from steps
    where move = 0
),

-- Stretches of one spacing: 0 for daily prices, 1 for weekly, 2 for monthly and 3 for rarer ones.
stretches as (
    select
        steps.symbol,
        steps.date,
        (steps.days > 4)::integer + (steps.days > 20)::integer + (steps.days > 50)::integer
            as spacing,
        lead(steps.place, 1, habits.last_place + 1)
            over (partition by steps.symbol order by steps.date)
        - steps.place as n
    from steps
    inner join habits using (symbol)
    where
        spacing is distinct from (steps.previous_days > 4)::integer
        + (steps.previous_days > 20)::integer + (steps.previous_days > 50)::integer
),

-- A holiday or a missing week makes a stretch too short to count.
spacings as (
    select
        symbol,
        date,
        ['daily', 'weekly', 'monthly', 'quarterly or rarer'][spacing + 1] as frequency,
        lag(frequency) over (partition by symbol order by date) as previous_frequency
    from stretches
    where n >= 4
),

currencies as (
    select
        symbol,
        first_date,
        currency,
        lag(currency) over (partition by symbol order by first_date, last_date, currency)
            as previous_currency
    from internal.currency_spans
)

select
    symbol,
    date,
    'spike' as kind,
    format(
        '{:+.1f}% and {} {:+.1f}%, where the usual move is {:.2f}%',
        100 * (exp(move) - 1),
        if(back_place = place + 1, 'then', format('{} prices later', back_place - place)),
        100 * (exp(back_move) - 1),
        100 * usual_move
    ) as detail
from spikes
union all
select
    symbol,
    date,
    case
        when known_ratio is null then 'jump'
        when known_ratio >= 100 then 'unit_change'
        else 'split'
    end as kind,
    format(
        'the price is {} by {:.2f}, {}',
        if(move > 0, 'multiplied', 'divided'),
        ratio,
        coalesce(
            format('near {:g}', known_ratio),
            format('where the usual move is {:.2f}%', 100 * usual_move)
        )
    ) as detail
from named_jumps
union all
select
    symbol,
    date,
    'frequency_change' as kind,
    format('{} prices follow {} ones, so the returns differ in span', frequency, previous_frequency)
        as detail
from spacings
where frequency != previous_frequency
union all
select
    symbol,
    min(filled.date) as date,
    'filled_weekends' as kind,
    format(
        '{:,} weekend prices until {} repeat the day before, so they are left out of the returns',
        count(*), max(filled.date)
    ) as detail
from internal.filled_days as filled
group by symbol
union all
select
    symbol,
    min(previous_date) as date,
    'stale' as kind,
    format('{} prices in a row are {:g}, until {}', count(*) + 1, min(price), max(repeats.date))
        as detail
from repeats
group by symbol, run
having count(*) + 1 >= 10
union all
select
    steps.symbol,
    steps.date,
    'gap' as kind,
    format('no price in the {} days before, so one return spans them all', steps.days - 1) as detail
from steps
inner join habits using (symbol)
where steps.days > 14 and steps.days > 3.5 * habits.usual_days
union all
select
    symbol,
    first_date as date,
    'currency_change' as kind,
    format(
        'marked {} in the currency column or header, and {} before',
        last(currency order by currency), first(previous_currency order by currency)
    ) as detail
from currencies
where previous_currency is not null
group by symbol, first_date
union all
select
    prices.symbol,
    prices.date,
    'not_positive' as kind,
    format('the price is {:g}, so it is left out of the returns', prices.price) as detail
from prices
anti join internal.loaded_kinds using (symbol)
anti join internal.excluded_dates using (symbol, date)
where prices.price <= 0
union all
select
    symbol,
    date,
    kind,
    detail
from internal.bar_issues
union all
select
    symbol,
    date,
    kind,
    detail
from internal.value_issues
union all
select
    symbol,
    date,
    'wrong_kind' as kind,
    detail
from internal.kind_issues
