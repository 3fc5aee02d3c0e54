-- Every file in the inbox, and every source, could be read.
--
-- severity: warning
select 'Not loaded: ' || reason as message
from price_files
where status = 'refused'
order by origin, name
