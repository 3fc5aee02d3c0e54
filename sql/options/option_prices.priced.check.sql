-- No option has expired, and every model could be fitted.
--
-- severity: warning
select
    'Option book ' || book || ' has no prices '
    || if(
        status = 'expired',
        'at days = ' || string_agg(distinct days::varchar, ', ' order by days::varchar),
        'from ' || string_agg(distinct model, ' or ' order by model)
    ) || ': ' || reason as message
from option_prices
where price is null
group by book, status, reason
order by book, status, reason
