-- A sample's quantile, interpolated as `historical` does. quantile_cont needs a constant level.
create macro internal.sorted_quantile(ascending, level) as
ascending[1 + floor(level * (len(ascending) - 1))::integer]
* (1 - level * (len(ascending) - 1) % 1)
+ ascending[1 + ceil(level * (len(ascending) - 1))::integer]
* (level * (len(ascending) - 1) % 1)
