-- The confidence as a double, or an error that says what one is.
create macro internal.checked_confidence(given) as
if(
    given > 0 and given < 1,
    given::double,
    error(concat('A confidence lies between 0 and 1, as 0.99 does; not ', given, '.'))
)
