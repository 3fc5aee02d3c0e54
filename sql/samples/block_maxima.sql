-- The largest loss of each calendar block: the input of the GEV fit. Blocks are `block_months`
-- long. A sample with fewer than 20 complete ones uses months, or failing that weeks.
--
-- key: symbol, frequency, period, tail, block_start
-- columns:
--   symbol, frequency, period, tail
--   block_start (date): First calendar day of the block.
--   block_length (varchar): The length in use, such as `2 months`, `1 month` or `1 week`.
--   date (date): Date of the block's largest loss.
--   loss
--   n (integer): Number of returns in the block.
--   is_complete (boolean): False for a sample's first or last block if it has under 80% of the
--     median count. Such a block stays out of the fit.
with lengths as (
    -- Zero months stands for a week.
    select unnest(list_distinct([getvariable('fits.block_months'), 1, 0])) as months
),

blocks as (
    select
        losses.symbol,
        losses.frequency,
        losses.period,
        losses.tail,
        lengths.months,
        case lengths.months
            when 0 then date_trunc('week', losses.date)
            else
                date_trunc('month', losses.date)
                - to_months((month(losses.date) - 1) % lengths.months)
        end as block_start,
        arg_min(losses.date, losses.rank) as date,
        max(losses.loss) as loss,
        count(*) as n
    from tail_samples as losses
    cross join lengths
    -- A shorter block stands in only if it still holds several returns.
    where
        lengths.months = getvariable('fits.block_months')
        or losses.frequency = 'daily'
        or (losses.frequency = 'weekly' and lengths.months = 1)
    group by all
),

judged as (
    select
        *,
        n >= 0.8 * median(n) over alike
        or block_start not in (min(block_start) over alike, max(block_start) over alike)
            as is_complete
    from blocks
    window alike as (partition by symbol, frequency, period, tail, months)
),

counted as (
    select
        *,
        count_if(is_complete) over (partition by symbol, frequency, period, tail, months) >= 20
            as is_enough
    from judged
)

select
    symbol,
    frequency,
    period,
    tail,
    block_start,
    case months when 0 then '1 week' when 1 then '1 month' else months || ' months' end
        as block_length,
    date,
    loss,
    n,
    is_complete
from counted
qualify months = coalesce(
    max(if(is_enough, months, null)) over (partition by symbol, frequency, period, tail),
    getvariable('fits.block_months')
)
