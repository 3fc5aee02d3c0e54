-- (exp(xi * log_rarity) - 1) / xi, in a form that stays exact as xi passes through zero.
create macro internal.stretch(log_rarity, xi) as
if(xi = 0, log_rarity, 2 * exp(xi * log_rarity / 2) * sinh(xi * log_rarity / 2) / xi)
