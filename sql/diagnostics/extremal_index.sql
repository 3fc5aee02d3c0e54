-- How far each sample's exceedances come in clusters. The index is 1 for independent losses, and
-- its inverse is the mean size of a cluster.
--
-- key: symbol, frequency, period, tail
-- columns:
--   symbol, frequency, period, tail
--   n (integer): Number of exceedances.
--   clusters (integer): Number of clusters, by `fits.run_length`.
--   extremal_index (double): Ferro and Segers' intervals estimate, which needs no run length.
--   runs_estimate (double): Clusters over exceedances. It is below 1 even for independent losses,
--     by a factor of (1 - exceedance rate) to the power of the run length.
--   status, reason
with counted as (
    select
        symbol,
        frequency,
        period,
        tail,
        count(*) as n,
        max(cluster) as clusters,
        case
            when max(gap) <= 2 then 2 * pow(sum(gap), 2) / (count(gap) * sum(gap * gap))
            else 2 * pow(sum(gap - 1), 2) / (count(gap) * sum((gap - 1) * (gap - 2::bigint)))
        end as by_intervals
    from exceedances
    group by symbol, frequency, period, tail
)

select
    symbol,
    frequency,
    period,
    tail,
    coalesce(counted.n, 0) as n,
    coalesce(counted.clusters, 0) as clusters,
    if(counted.n >= 10, least(1, counted.by_intervals), null) as extremal_index,
    if(counted.n >= 10, counted.clusters / counted.n, null) as runs_estimate,
    if(counted.n >= 10, 'ok', 'too_short') as status,
    if(counted.n >= 10, null, 'There are fewer than 10 exceedances.') as reason
from samples
left join counted using (symbol, frequency, period, tail)
