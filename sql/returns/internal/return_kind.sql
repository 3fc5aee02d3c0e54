-- The `returns` setting, as one row that views can read.
--
-- key: is_log
-- columns:
--   is_log (boolean): Whether losses are log returns rather than simple ones.
select getvariable('returns') = 'log' as is_log
