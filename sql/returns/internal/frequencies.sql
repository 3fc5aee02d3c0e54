-- The frequencies of a return, from fine to coarse.
--
-- kind: view
-- key: frequency
-- columns:
--   frequency
--   days (integer): Typical length in calendar days.
--   unit (varchar): The calendar unit that holds one return.
select
    unnest(['daily', 'weekly', 'monthly', 'quarterly', 'yearly']) as frequency,
    unnest([1, 7, 30, 91, 365]) as days,
    unnest(['day', 'week', 'month', 'quarter', 'year']) as unit
