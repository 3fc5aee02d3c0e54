-- Every scenario in the settings could be applied.
--
-- severity: warning
select distinct 'Portfolio ' || portfolio || ' has no stress ' || scenario || ': ' || reason as message
from stress_tests
where kind = 'shock' and status != 'ok'
order by message
