-- The newest VaR and ES that each desk reported, at each confidence, with the VaR's record.
--
-- kind: view
-- since: 3
-- key: desk, measure, confidence
-- columns:
--   desk (varchar): Name of the desk.
--   measure (varchar): `value_at_risk` or `expected_shortfall`.
--   confidence, as_of
--   date (date): Date forecast; NULL if that is the day to come.
--   amount (double): The figure in money, times any position that the settings give the desk.
--   n (integer): Number of days that have a VaR and a P&L.
--   breaches (integer): How many of those losses were above VaR.
--   recent_breaches (integer): Breaches among the last 250 forecasts; NULL if there are fewer.
--   traffic_light (varchar): Their Basel zone: `green`, `amber` or `red`.
--   cumulative_probability (double): Chance of this many breaches or fewer, if VaR were right.
--   plus_factor (double): Basel's addition to the capital multiplier; defined at 99% only.
with figures as (
    select *
    from internal.reported_forecasts
    unpivot (figure for measure in (value_at_risk, expected_shortfall))
),

newest as (
    select * from figures
    qualify as_of = max(as_of) over (partition by symbol, measure, confidence)
),

zones as (
    select * rename (breaches as recent_breaches) from internal.traffic_zones
)

select
    symbol as desk,
    newest.measure,
    confidence,
    newest.as_of,
    newest.date,
    coalesce(positions.position, 1) * newest.figure as amount,
    record.n,
    record.breaches,
    record.recent_breaches,
    record.zone as traffic_light,
    zones.cumulative_probability,
    zones.plus_factor
from newest
inner join internal.reported_records as record using (symbol, confidence)
left join positions using (symbol)
left join zones using (confidence, recent_breaches)
order by desk asc, newest.measure desc, confidence asc
