-- What each portfolio would lose in each scenario of `stress_tests`, the worst first.
--
-- kind: view
-- since: 3
-- key: portfolio, scenario
-- columns:
--   portfolio (varchar): Name of the portfolio.
--   scenario (varchar): As in `stress_tests`.
--   kind (varchar): `period`, `shock` or `worst`.
--   start_date (date): Date of the first return; NULL for a shock.
--   end_date (date): Date of the last return; NULL for a shock.
--   loss_amount (double): Money lost by all holdings together. Negative is a gain.
--   loss_share (double): That, as a fraction of the position.
--   worst_symbol (varchar): The holding that loses most; NULL if none loses.
--   worst_loss_amount (double): Money that it loses.
--   status, reason, warning
select
    portfolio,
    tests.scenario,
    any_value(tests.kind) as kind,
    min(tests.start_date) as start_date,
    max(tests.end_date) as end_date,
    sum(tests.loss_amount order by tests.symbol) as loss_amount,
    sum(tests.loss_amount order by tests.symbol) / portfolios.position as loss_share,
    first(tests.symbol order by tests.loss_amount desc, tests.symbol asc)
    filter (tests.loss_amount > 0) as worst_symbol,
    max(tests.loss_amount) filter (tests.loss_amount > 0) as worst_loss_amount,
    any_value(tests.status) as status,
    any_value(tests.reason) as reason,
    any_value(tests.warning) as warning
from stress_tests as tests
inner join portfolios using (portfolio)
group by portfolio, tests.scenario, portfolios.position
order by portfolio asc, loss_share desc nulls last, tests.scenario asc
