-- The returns of each sample, whichever tails are in use.
--
-- kind: view
-- key: symbol, frequency, period, date
-- columns:
--   symbol, frequency, period
--   date (date): Date of the return.
--   period_return (double): The return, log or simple as the `returns` setting says.
with one_tail as (
    select
        symbol,
        frequency,
        period,
        max(tail) as tail
    from samples
    group by symbol, frequency, period
)

select
    tail_samples.symbol,
    tail_samples.frequency,
    tail_samples.period,
    tail_samples.date,
    if(tail_samples.tail = 'loss', 0.0 - tail_samples.loss, tail_samples.loss) as period_return
from tail_samples
inner join one_tail using (symbol, frequency, period, tail)
