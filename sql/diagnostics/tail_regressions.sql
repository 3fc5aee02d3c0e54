-- Least squares of the log of the j-th largest loss on log(j / n), for j from 1 to k, at
-- k = n^0.5, n^0.55, ..., n^0.8, and at `fits.regression_k`. A k whose losses are not all
-- positive, or all equal, has no row.
--
-- key: symbol, frequency, period, tail, k
-- columns:
--   symbol, frequency, period, tail
--   k (integer): Number of largest losses used.
--   intercept (double): The line's log loss at log(j / n) = 0.
--   slope (double): Its slope, which is negative.
--   slope_std_error (double): The textbook standard error. It measures straightness; as ranked
--     losses are not independent, the slope's true uncertainty is far larger.
--   residual_std_dev (double): Standard deviation of the residuals, dividing by k - 2.
--   tail_index (double): Minus 1 over the slope.
--   is_chosen (boolean): Whether this is the `tail_regression` model's line: the one at
--     `fits.regression_k`, else the one with the smallest standard error.
with counted as (
    select
        symbol,
        frequency,
        period,
        tail,
        n,
        -- Each k gets a copy of the list, so keep only what the largest reads.
        list_slice(
            descending,
            1,
            cast(greatest(pow(n, 0.8) + 1, getvariable('fits.regression_k')) as bigint)
        ) as largest,
        unnest(list_distinct(list_append(
            list_transform(
                [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8], lambda s: cast(round(pow(n, s)) as bigint)
            ),
            cast(getvariable('fits.regression_k') as bigint)
        ))) as k
    from internal.ranked_losses
    where n >= 20
),

logged as (
    select
        * exclude (largest),
        list_transform(generate_series(1, k), lambda j: ln(j / n)) as x,
        list_transform(largest[:k], lambda loss: ln(loss)) as y
    from counted
    where largest[k] > 0 and largest[1] > largest[k] * (1 + 1e-9)
),

centred as (
    select
        *,
        list_avg(x) as mean_x,
        list_avg(y) as mean_y,
        list_var_pop(x) as var_x,
        list_var_pop(y) as var_y,
        (list_dot_product(x, y) / k - mean_x * mean_y) / var_x as slope
    from logged
),

lines as (
    select
        symbol,
        frequency,
        period,
        tail,
        k,
        slope,
        mean_y - slope * mean_x as intercept,
        sqrt(greatest(0, var_y - slope * slope * var_x) * k / (k - 2)) as residual_std_dev,
        residual_std_dev / sqrt(k * var_x) as slope_std_error
    from centred
)

select
    symbol,
    frequency,
    period,
    tail,
    k,
    intercept,
    slope,
    slope_std_error,
    residual_std_dev,
    -1 / slope as tail_index,
    coalesce(
        k = cast(getvariable('fits.regression_k') as bigint),
        row_number() over (partition by symbol, frequency, period, tail order by slope_std_error, k)
        = 1
    ) as is_chosen
from lines
