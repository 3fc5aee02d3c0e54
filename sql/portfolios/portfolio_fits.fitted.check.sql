-- Every model of a portfolio could be fitted, but for those that no book with contracts has.
--
-- severity: warning
select
    portfolio as symbol,
    'Portfolio ' || portfolio || ' has no ' || string_agg(model, ' or ' order by model)
    || ' risk: ' || reason as message
from portfolio_fits
where status not in ('ok', 'unsupported')
group by portfolio, reason
order by portfolio, reason
