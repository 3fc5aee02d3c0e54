-- The currency of each name's figures, were they profits: from the settings, else from its file.
--
-- kind: view
-- key: symbol
-- columns:
--   symbol
--   currency (varchar): As written in the settings or the file.
with stated as (
    select
        name as symbol,
        currency,
        1 as precedence
    from internal.named_currencies
    union all
    select
        symbol,
        currency,
        2 as precedence
    from internal.desk_files
    where currency is not null
    union all
    select
        symbol,
        currency,
        3 as precedence
    from internal.loaded_currencies
)

select
    symbol,
    arg_min(currency, precedence) as currency
from stated
group by symbol
