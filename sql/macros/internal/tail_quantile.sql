-- The loss that a row of `internal.closed_forms` exceeds with this chance, if its family is `gpd`
-- or `gev`.
create macro internal.tail_quantile(family, location, scale, xi, rate, chance) as
location + scale * internal.stretch(
    if(family = 'gpd', ln(rate / chance), -ln(-rate * internal.log1p(-chance))), xi
)
