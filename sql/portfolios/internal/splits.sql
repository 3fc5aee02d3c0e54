-- Each load that rescaled a symbol's earlier prices by more than a dividend does.
--
-- key: name, load_number
-- columns:
--   name (varchar): The symbol.
--   load_number (integer): The load; see `price_files`.
--   factor (double): New price over old.
--   last_date (date): The last date whose stored price it rescaled.
with moved as (
    select
        symbol,
        load_number,
        date,
        new_price / old_price as ratio
    from price_revisions
    where getvariable('has_portfolios') and least(old_price, new_price) > 0
),

loads as (
    select
        symbol,
        load_number,
        arg_max(ratio, date) as factor,
        quantile_disc(ratio, 0.5) as usual,
        min(date) as first_date,
        max(date) as last_date
    from moved
    where abs(ln(ratio)) > ln(1.2)
    group by symbol, load_number
    having count(*) > 2
)

-- A correction of some prices does not reach back to the first.
select
    loads.symbol as name,
    loads.load_number,
    loads.usual as factor,
    loads.last_date
from loads
where
    abs(ln(loads.factor / loads.usual)) < 0.1
    and loads.first_date <= (
        select min(earliest.date) from moved as earliest
        where earliest.symbol = loads.symbol
    )
    and not exists (
        select 1 from internal.usable_prices as prices
        where
            prices.symbol = loads.symbol
            and prices.date between loads.first_date - 7 and loads.first_date - 1
    )
