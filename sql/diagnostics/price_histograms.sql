-- The histograms of each sample's prices and price changes, empty bins included, with the bins
-- chosen as in `histograms`. A weekly or monthly price is that period's last. Values that do not
-- vary have none. Levels count as prices, and profits as price changes alone.
--
-- kind: view
-- since: 2
-- key: symbol, frequency, period, measure, bin
-- count: select sum(len(n)) from internal.bins where measure != 'return'
-- columns:
--   symbol, frequency, period
--   measure (varchar): `price` or `price_change`.
--   bin (integer): Number of the bin, from 1 for the lowest values.
--   bin_start (double): Its lower edge, which belongs to it, in the unit of the price.
--   bin_end (double): Its upper edge, which belongs only to the last bin.
--   n (integer): Values in the bin.
--   cumulative_n (integer): Values in this bin and all lower ones.
--   density (double): Share of the values in the bin, over its width.
--   cumulative_share (double): Share of the values in this bin and all lower ones.
select
    symbol,
    frequency,
    period,
    measure,
    generate_subscripts(n, 1) as bin,
    unnest(bin_start) as bin_start,
    unnest(bin_end) as bin_end,
    unnest(n) as n,
    unnest(cumulative_n) as cumulative_n,
    unnest(density) as density,
    unnest(cumulative_share) as cumulative_share
from internal.bins
where measure != 'return'
