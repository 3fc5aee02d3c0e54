-- ln(1 + x), in a form that stays exact for a tiny x.
create macro internal.log1p(x) as if(abs(x) < 0.5, 2 * atanh(x / (2 + x)), ln(1 + x))
