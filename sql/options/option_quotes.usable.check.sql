-- Every quote could be compared with the models' prices.
--
-- severity: warning
select format('Option book {} leaves out {} of its quotes: {}', book, count(*), reason) as message
from option_quotes
where status != 'ok'
group by book, reason
order by book, reason
