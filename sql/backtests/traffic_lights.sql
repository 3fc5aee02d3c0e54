-- The Basel traffic light on each day, from the breaches among the 250 forecasts up to it. It
-- starts at a model's 250th forecast. Filter on `symbol`: it is computed when read.
--
-- kind: view
-- key: symbol, tail, model, confidence, date
-- count: select sum(greatest(n - 249, 0)) from internal.track_records
-- columns:
--   symbol, tail, model, confidence
--   date (date): Date of the last of the 250 losses.
--   breaches (integer): How many of them were above VaR.
--   cumulative_probability (double): Chance of this many breaches or fewer, if VaR were right.
--   zone (varchar): `green`; `amber` from a cumulative probability of 95%; `red` from 99.99%.
--   plus_factor (double): The addition to the capital multiplier of 3 in Basel's backtesting
--     framework of 1996; NULL except at 99%. `desk_tests` has the later multiplier of MAR32.
with counted as (
    select
        symbol,
        tail,
        model,
        confidence,
        date,
        row_number() over recent as place,
        sum(cast(is_breach as integer)) over recent as breaches
    from var_es_history
    where
        is_breach is not null
        and symbol not in (
            select desks.symbol from internal.reported_records as desks
            where desks.overlap > 1
        )
    window recent as (
        partition by symbol, tail, model, confidence
        order by date rows between 249 preceding and current row
    )
)

select
    counted.symbol,
    counted.tail,
    counted.model,
    counted.confidence,
    counted.date,
    counted.breaches,
    zones.cumulative_probability,
    zones.zone,
    zones.plus_factor
from counted
inner join internal.traffic_zones as zones using (confidence, breaches)
where counted.place >= 250
