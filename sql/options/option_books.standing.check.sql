-- Every option book was priced, and none deserves doubt.
--
-- severity: warning
select concat_ws(' ', 'Option book ' || book || ':', reason, warning) as message
from option_books
where status != 'ok' or warning is not null
order by book
