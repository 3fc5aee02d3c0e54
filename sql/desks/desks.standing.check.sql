-- Every desk's file was read, and none deserves doubt.
--
-- severity: warning
select
    if(status = 'ok', 'doubtful_desk', 'failed_desk') as alert_kind,
    if(status = 'ok', 'warning', 'error') as alert_severity,
    desk as symbol,
    concat_ws(' ', 'Desk ' || desk || ':', reason, warning) as message
from desks
where status != 'ok' or warning is not null
order by desk
