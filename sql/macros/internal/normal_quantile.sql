-- The standard normal quantile, by Wichura's algorithm AS 241: in each of three ranges, a ratio of
-- two polynomials whose coefficients are listed from the constant up.
create macro internal.normal_quantile(probability) as table
    with reach as (
        select
            probability - 0.5 as from_middle,
            sqrt(-ln(least(probability, 1 - probability))) as depth
    ),

    ranges as (
        select
            from_middle as factor,
            0.180625 - from_middle * from_middle as x,
            [
                3.3871328727963665, 133.14166789178438, 1971.5909503065513,
                13731.69376550946, 45921.95393154987, 67265.7709270087,
                33430.57558358813, 2509.0809287301227
            ] as above,
            [
                1.0, 42.31333070160091, 687.1870074920579,
                5394.196021424751, 21213.794301586597, 39307.89580009271,
                28729.085735721943, 5226.495278852854
            ] as below
        from reach
        where abs(from_middle) <= 0.425
        union all
        select
            sign(from_middle) as factor,
            depth - 1.6 as x,
            [
                1.4234371107496835, 4.630337846156546, 5.769497221460691,
                3.6478483247632045, 1.2704582524523684, 0.2417807251774506,
                0.022723844989269184, 0.0007745450142783414
            ] as above,
            [
                1.0, 2.053191626637759, 1.6763848301838038,
                0.6897673349851, 0.14810397642748008, 0.015198666563616457,
                0.0005475938084995345, 1.0507500716444169e-09
            ] as below
        from reach
        where abs(from_middle) > 0.425 and depth <= 5
        union all
        select
            sign(from_middle) as factor,
            depth - 5 as x,
            [
                6.657904643501103, 5.463784911164114, 1.7848265399172913,
                0.29656057182850487, 0.026532189526576124, 0.0012426609473880784,
                2.7115555687434876e-05, 2.0103343992922881e-07
            ] as above,
            [
                1.0, 0.599832206555888, 0.1369298809227358,
                0.014875361290850615, 0.0007868691311456133, 1.8463183175100548e-05,
                1.421511758316446e-07, 2.0442631033899397e-15
            ] as below
        from reach
        where depth > 5
    )

    select
        sum(factor * above[terms.degree + 1]::double * pow(x, degree))
        / sum(below[degree + 1]::double * pow(x, degree)) as z
    from ranges
    cross join range(8) as terms (degree)
