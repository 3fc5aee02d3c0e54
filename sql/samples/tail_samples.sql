-- Every loss of each sample, ranked from the largest: what the models are fitted to.
--
-- key: symbol, frequency, period, tail, rank
-- columns:
--   symbol, frequency, period, tail
--   rank (integer): 1 for the largest loss; equal losses rank by date.
--   date (date): Date of the loss.
--   loss
--   survival (double): Empirical probability of a larger loss, (rank - 0.5) / n.
select
    samples.symbol,
    samples.frequency,
    samples.period,
    samples.tail,
    row_number() over by_size as rank,
    losses.date,
    losses.loss,
    (row_number() over by_size - 0.5) / count(*) over by_size as survival
from samples
inner join losses using (symbol, frequency, tail)
where losses.date between samples.start_date and samples.end_date
window by_size as (
    partition by samples.symbol, samples.frequency, samples.period, samples.tail
    order by losses.loss desc, losses.date asc
    rows between unbounded preceding and unbounded following
)
