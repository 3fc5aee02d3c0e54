-- Every name in the `positions` setting is that of a series.
--
-- severity: warning
with named as (
    select unnest(
        cast(getvariable('named_positions') as struct(symbol varchar, amount double)[]),
        recursive := true
    )
)

select
    format(
        'positions: there is no series ''{}''. The nearest valid one is ''{}''.',
        named.symbol,
        first(
            positions.symbol order by
                damerau_levenshtein(lower(named.symbol), lower(positions.symbol)), positions.symbol
        )
    ) as message
from named
cross join positions
group by named.symbol
having not bool_or(named.symbol = positions.symbol)
order by named.symbol
