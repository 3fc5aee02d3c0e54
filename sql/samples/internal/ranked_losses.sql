-- The losses of each sample as one ranked list. Sums over a list come out the same to the last
-- bit, whatever the number of threads.
--
-- kind: view
-- key: symbol, frequency, period, tail
-- columns:
--   symbol, frequency, period, tail
--   n (integer): Number of returns in the whole sample.
--   descending (double[]): Its losses, the largest first.
select
    symbol,
    frequency,
    period,
    tail,
    count(*) as n,
    list_reverse_sort(list(loss)) as descending
from tail_samples
group by symbol, frequency, period, tail
