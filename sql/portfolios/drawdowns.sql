-- How far a long position in each series, portfolio or desk is below its highest value so far.
-- A portfolio's value compounds its returns, so trades and cash flows do not move it. Profits are
-- summed from zero. Filter on `symbol`.
--
-- kind: view
-- since: 2
-- key: symbol, date
-- count: select count(*) from internal.series_prices
-- columns:
--   symbol
--   date (date): Date of the price, level or profit.
--   drawdown (double): The fall from the peak, 0 or above, in `series.unit`. For prices it is the
--     share of the peak's value lost, never a log loss.
--   peak_date (date): The last date so far at the peak. NULL while summed profits have stayed
--     below the zero that they start from.
with valued as (
    select
        symbol,
        date,
        value_kind,
        if(value_kind = 'profits', sum(price) over so_far, price) as worth
    from internal.series_prices
    window so_far as (partition by symbol order by date rows unbounded preceding)
),

peaks as (
    select
        *,
        greatest(max(worth) over so_far, if(value_kind = 'profits', 0, null)) as peak
    from valued
    window so_far as (partition by symbol order by date rows unbounded preceding)
)

select
    symbol,
    date,
    if(value_kind = 'prices', 1 - worth / peak, peak - worth) as drawdown,
    max(if(worth = peak, date, null)) over so_far as peak_date
from peaks
window so_far as (partition by symbol order by date rows unbounded preceding)
