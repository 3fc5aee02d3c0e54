-- The `tails` setting, as rows that views can read.
--
-- key: tail
-- columns:
--   tail
select distinct unnest(getvariable('tails')) as tail
