-- A series' latest loss was above the headline model's VaR. The highest confidence is named.
--
-- severity: warning
with breaches as (
    select
        latest.*,
        list_transform(
            [latest.loss, latest.value_at_risk],
            figure -> case
                when series.unit = 'money'
                    then format(
                        case
                            when abs(positions.position * latest.value_at_risk) >= 1000
                                then '{:,.0f}'
                            when abs(positions.position * figure) >= 1 then '{:,.2f}'
                            else '{:.4g}'
                        end,
                        positions.position * figure
                    ) || coalesce(' ' || profits.currency, '')
                when series.unit = 'points' then format('{:.4g} points', figure)
                when not kind.is_log then format('{:.2f}%', 100 * figure)
                -- As percentages of money, which a log loss is not.
                when latest.tail = 'loss' then format('{:.2f}%', 100 * (1 - exp(-figure)))
                else format('{:.2f}%', 100 * (exp(figure) - 1))
            end
        ) as figures
    from internal.latest_forecasts as latest
    inner join series using (symbol)
    inner join positions using (symbol)
    left join internal.profit_currencies as profits using (symbol)
    cross join internal.return_kind as kind
    where
        latest.is_headline
        and latest.loss > latest.value_at_risk
        -- Nobody is short a desk, so its gain harms no one.
        and (latest.tail = 'loss' or latest.symbol not in (
            select desks.desk from desks
            where desks.status != 'name_taken'
        ))
)

select
    'fresh_breach' as alert_kind,
    symbol,
    format(
        '{}: the {} of {} on {} was above the {:g}% VaR of {} ({}).',
        symbol, tail, figures[1], date, 100 * confidence, figures[2], model
    ) as message
from breaches
qualify confidence = max(confidence) over (partition by symbol, tail)
order by date desc, confidence desc, symbol asc, tail desc
