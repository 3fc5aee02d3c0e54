-- A series' latest loss was above the headline model's VaR. The highest confidence is named.
--
-- severity: warning
with breaches as (
    select
        latest.*,
        -- As percentages of money, which a log loss is not.
        list_transform(
            [latest.loss, latest.value_at_risk],
            figure -> 100 * case
                when not kind.is_log then figure
                when latest.tail = 'loss' then 1 - exp(-figure)
                else exp(figure) - 1
            end
        ) as percents
    from internal.latest_forecasts as latest
    cross join internal.return_kind as kind
    where latest.is_headline and latest.loss > latest.value_at_risk
)

select
    format(
        '{}: the {} of {:.2f}% on {} was above the {:g}% VaR of {:.2f}% ({}).',
        symbol, tail, percents[1], date, 100 * confidence, percents[2], model
    ) as message
from breaches
qualify confidence = max(confidence) over (partition by symbol, tail)
order by date desc, confidence desc, symbol asc, tail desc
