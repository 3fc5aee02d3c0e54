-- The Basel zone of each possible number of breaches in 250 forecasts.
--
-- key: confidence, breaches
-- columns:
--   confidence
--   breaches (integer): Number of breaches.
--   cumulative_probability (double): Chance of this many breaches or fewer, if VaR were right.
--   zone (varchar): `green`, `amber` or `red`.
--   plus_factor (double): Basel's addition to the capital multiplier; defined at 99% only.
with levels as (
    select unnest(getvariable('history.confidences')) as confidence
),

chances as (
    select
        levels.confidence,
        counts.breaches,
        exp(
            lgamma(251) - lgamma(counts.breaches + 1) - lgamma(251 - counts.breaches)
            + counts.breaches * ln(1 - levels.confidence)
            + (250 - counts.breaches) * ln(levels.confidence)
        ) as chance
    from levels
    cross join generate_series(0, 250) as counts (breaches)
),

cumulated as (
    select
        confidence,
        breaches,
        least(sum(chance) over (partition by confidence order by breaches), 1) as probability
    from chances
)

select
    confidence,
    breaches,
    probability as cumulative_probability,
    case
        -- At a high enough confidence, no breach at all is itself 95% likely.
        when probability < 0.95 or breaches = 0 then 'green'
        when probability < 0.9999 then 'amber'
        else 'red'
    end as zone,
    case
        when confidence != 0.99 then null
        when breaches < 5 then 0
        else list_extract([0.4, 0.5, 0.65, 0.75, 0.85, 1], least(breaches, 10) - 4)
    end as plus_factor
from cumulated
