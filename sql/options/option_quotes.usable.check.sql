-- Every quote could be compared with the models' prices.
--
-- severity: warning
select
    'Option book ' || book || ' leaves out ' || count(*) || ' of its quotes: ' || reason as message
from option_quotes
where status != 'ok'
group by book, reason
order by book, reason
