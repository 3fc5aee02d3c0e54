-- Every symbol that a holdings file names. It changes less often than any one file does.
--
-- key: name
-- columns:
--   name (varchar): A holding, an underlying or a spread.
select distinct unnest(list_concat(symbols, factors)) as name
from internal.books
