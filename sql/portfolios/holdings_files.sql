-- Each version of a holdings file that was read. Its copy is in .tailhouse/originals/holdings.
--
-- kind: view
-- since: 3
-- key: load_number
-- columns:
--   load_number (integer): Place in the order of loading holdings.
--   portfolio (varchar): Name of the portfolio.
--   name (varchar): Path of the file, as the settings give it.
--   sha256 (varchar): Hash of the content, and the name of its copy.
--   first_date (date): Its earliest date.
--   last_date (date): Its latest date.
--   loaded_at (timestamp): When it was first read, in UTC.
--   removed_at (timestamp): When `tailhouse remove` took it out; else NULL.
select
    load_number,
    portfolio,
    name,
    sha256,
    loaded_at,
    removed_at,
    list_min(dates) as first_date,
    list_max(dates) as last_date
from internal.holdings_loads
order by load_number
