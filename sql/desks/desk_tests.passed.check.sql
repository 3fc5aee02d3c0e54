-- On its last day, no desk fails Basel's limits on exceptions, or is red in P&L attribution.
--
-- severity: warning
select
    'desk_test' as alert_kind,
    tests.desk as symbol,
    format(
        'Desk {}: in the {} days to {}, {}.',
        tests.desk,
        tests.n,
        tests.date,
        if(
            tests.test = 'attribution',
            'P&L attribution is red',
            format(
                '{:.0f} exceptions at {}% fail Basel''s test',
                tests.statistic, if(tests.test = 'exceptions_99', '99', '97.5')
            )
        )
    ) as message
from desk_tests as tests
inner join desks on tests.desk = desks.desk and tests.date = desks.last_date
where tests.outcome = 'fail' or (tests.test = 'attribution' and tests.outcome = 'red')
order by tests.desk, tests.test
