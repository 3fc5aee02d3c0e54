-- The histogram of each sample's returns, empty bins included. There are `histogram_bins` bins,
-- else from 10 to 200 of the Freedman-Diaconis width. A sample that does not vary has none.
--
-- kind: view
-- key: symbol, frequency, period, bin
-- count: select sum(len(n)) from internal.bins where measure = 'return'
-- columns:
--   symbol, frequency, period
--   bin (integer): Number of the bin, from 1 for the lowest returns.
--   bin_start (double): Its lower edge, which belongs to it, as a return.
--   bin_end (double): Its upper edge, which belongs only to the last bin.
--   n (integer): Returns in the bin.
--   cumulative_n (integer): Returns in this bin and all lower ones.
--   density (double): Share of the returns in the bin, over its width.
--   cumulative_share (double): Share of the returns in this bin and all lower ones.
select
    symbol,
    frequency,
    period,
    generate_subscripts(n, 1) as bin,
    unnest(bin_start) as bin_start,
    unnest(bin_end) as bin_end,
    unnest(n) as n,
    unnest(cumulative_n) as cumulative_n,
    unnest(density) as density,
    unnest(cumulative_share) as cumulative_share
from internal.bins
where measure = 'return'
