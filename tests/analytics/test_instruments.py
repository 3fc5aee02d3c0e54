"""Contracts' values and sensitivities, against QuantLib 1.44: its figures, and seeded cases."""

import numpy as np
import pytest
import QuantLib as ql

from open_books import TODAY, Listing, drift, walk
from tailhouse.analytics.numerics.kernels.option_prices import option_prices

QL_TODAY = ql.Date(15, 1, 2025)
CURVES = 'curves.USD.tenors = { 1Y = "R" }\ncurves.EUR.tenors = { 1Y = "R_EUR" }\n'


@pytest.fixture(autouse=True)
def on_the_reference_date():
    ql.Settings.instance().evaluationDate = QL_TODAY


def option(kind, spot, strike, days, rate, payout, on="S", exercise="european", **quote):
    ((column, figure),) = quote.items()
    text = (
        f"symbol,quantity,currency,type,underlying,strike,expiry,exercise,{column}\n"
        f"X,1,USD,{kind},{on},{strike},{TODAY + days},{exercise},{figure}\n"
    )
    terms = {"S": f"instruments.X.dividend_yield = {payout}", "F": 'instruments.F.type = "future"'}
    levels = {"R": drift(1, 100 * rate), "R_EUR": drift(2, 100 * payout)}
    return Listing(text, {on: walk(3, spot)}, levels, CURVES + terms.get(on, "")).valued["X"]


# Vega is for 1.00 of volatility, and theta for a year.
@pytest.mark.parametrize(
    ("terms", "volatility", "figures"),
    [
        (
            ("call", 100, 105, 182, 0.045, 0.015),
            25,
            (5.5232375802, 0.45541405, 0.02231064, 27.81189406, -8.08977154),
        ),
        (
            ("put", 5950, 5650, 30, 0.043, 0.013),
            19,
            (26.4952620614, -0.15316019, 0.00072917, 403.13041839, -437.47318472),
        ),
        (
            ("call", 78.5, 80, 61, 0.043, 0.043, "F"),
            34,
            (3.6551599482, 0.47002791, 0.03622067, 12.68270012, -12.74383701),
        ),
        (
            ("put", 1.03, 1.02, 91, 0.043, 0.027, "EURUSD"),
            8.5,
            (0.0111142674, -0.36256763, 8.54078928, 0.19201710, -0.02627956),
        ),
        (
            ("put", 100, 100, 365, -0.005, 0.0),
            20,
            (8.2386443202, -0.47010736, 0.01989109, 39.78218316, -4.25446522),
        ),
    ],
)
def test_a_european_option_has_the_reference_price_and_greeks(terms, volatility, figures):
    found, spot = option(*terms, volatility=volatility), terms[1]
    greeks = found.exposure / spot, 100 * found.gamma / spot**2, 100 * found.vega, 365 * found.theta
    assert (found.value, *greeks) == pytest.approx(figures, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(
    ("terms", "exact", "approximation"),
    [
        (("put", 100, 100, 182, 0.045, 0.015), 6.35579752, 6.350001),
        (("put", 85, 100, 365, 0.05, 0.0), 16.39290161, 16.303350),
        (("call", 100, 95, 365, 0.03, 0.06), 10.81748098, 10.815972),
        (("call", 100, 95, 365, 0.03, 0.0), 13.96117832, 13.961178),
    ],
)
def test_an_american_option_has_the_reference_price(terms, exact, approximation):
    value = option(*terms, exercise="american", volatility=25).value
    assert value == pytest.approx(exact, rel=0.01)
    assert value == pytest.approx(approximation, rel=1e-5)  # QuantLib's own search stops at 1e-6


def test_a_price_gives_the_reference_implied_volatility():
    found = option("put", 100, 95, 45, 0.045, 0.015, price=1.85)
    assert (found.implied_volatility, found.value) == pytest.approx((0.2912636115, 1.85), abs=1e-9)
    found = option("put", 100, 105, 182, 0.045, 0.015, exercise="american", price=9.5)
    assert found.implied_volatility == pytest.approx(0.26208460, rel=0.01)
    assert found.value == pytest.approx(9.5, abs=1e-7)


def quantlib_price(side, is_american, spot, days, rate, payout, volatility):
    count, expiry = ql.Actual365Fixed(), QL_TODAY + days
    yields, rates = (
        ql.YieldTermStructureHandle(ql.FlatForward(QL_TODAY, each, count))
        for each in (payout, rate)
    )
    surface = ql.BlackConstantVol(QL_TODAY, ql.NullCalendar(), volatility, count)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), yields, rates, ql.BlackVolTermStructureHandle(surface)
    )
    exercise = ql.AmericanExercise(QL_TODAY, expiry) if is_american else ql.EuropeanExercise(expiry)
    made = ql.VanillaOption(ql.PlainVanillaPayoff(side, 100.0), exercise)
    engine = ql.BaroneAdesiWhaleyApproximationEngine if is_american else ql.AnalyticEuropeanEngine
    made.setPricingEngine(engine(process))
    return made.NPV()


@pytest.mark.parametrize("is_american", [False, True])
def test_random_options_have_quantlibs_prices(is_american):
    draw = np.random.default_rng(5)
    for _ in range(400):
        side, days = int(draw.choice([-1, 1])), int(np.exp(draw.uniform(0, 7.5)))
        spot, volatility = 100 * np.exp(draw.normal(0, 0.25)), draw.uniform(0.04, 1.5)
        rate, payout = draw.uniform(0.001 if is_american else -0.01, 0.1, 2)
        inputs = (np.array([each]) for each in (spot, days / 365, rate, payout, volatility))
        (ours,) = option_prices(float(side), is_american, 100.0, *inputs)
        theirs = quantlib_price(side, is_american, spot, days, rate, payout, volatility)
        assert ours == pytest.approx(theirs, abs=2e-4 if is_american else 1e-10)


def test_an_american_option_stays_within_its_bounds_at_any_extreme():
    draw, count = np.random.default_rng(6), 20_000
    spot = np.append(0.0, np.exp(draw.normal(0, 1.5, count - 1)))
    years, volatility = np.exp(draw.uniform(-9, 3, count)), np.exp(draw.uniform(-9.2, 6, count))
    rate, payout = draw.choice([-0.02, 0.0, 1e-9, 0.03, 0.4], (2, count))
    for side, ceiling in ((1.0, spot + 1e-200), (-1.0, 1.0)):
        american, european = (
            option_prices(side, each, 1.0, spot, years, rate, payout, volatility)
            for each in (True, False)
        )
        assert (american >= np.maximum(european, side * (spot - 1.0))).all()
        assert (american <= np.maximum(ceiling, european)).all()


def bond(terms, tenors=None):
    header = "symbol,quantity,type,day_count,coupon,coupons_a_year,maturity,price\n"
    tenors = tenors or {"5Y": 4.0}
    levels = {f"R{name}": drift(seed, rate) for seed, (name, rate) in enumerate(tenors.items())}
    curve = "".join(f'curves.USD.tenors.{name} = "R{name}"\n' for name in tenors)
    return Listing(f"{header}B,100,bond,{terms}\n", levels=levels, settings=curve)


@pytest.mark.parametrize(
    ("terms", "figures"),
    [
        ("ACT/ACT ICMA,4.25,2,2034-11-15,96.75", (97.46616022, 0.0466523046, 0.07662892)),
        ("30/360 US,5.35,2,2033-03-01,101.2", (103.19138889, 0.0516633567, 0.06617767)),
        ("ACT/ACT,2.6,1,2034-08-15,100.4", (101.48986301, 0.0255146347, 0.08428767)),
        (",3.75,,2026-08-31,99.1", (100.51919890, 0.0432832537, 0.01541435)),
        ("30E/360,0.1,1,2030-06-30,102", (102.05416667, -0.0026329703, 0.05570051)),
        (",0,2,2034-11-15,62.5", (62.5, 0.0483818640, 0.05999548)),
    ],
)
def test_a_bond_has_the_reference_value_yield_and_dv01(terms, figures):
    found = bond(terms).valued["B"]
    assert (found.value, found.yield_to_maturity, found.dv01) == pytest.approx(figures, abs=1e-8)


def test_a_bond_on_a_curve_has_the_reference_value_and_spread():
    tenors = {"0D": 4.3, "6M": 4.3, "1Y": 4.2, "2Y": 4.25, "5Y": 4.4, "10Y": 4.65}
    on_curve = bond(",4.25,,2034-11-15,", tenors)
    assert on_curve.valued["B"].value == pytest.approx(97.47727736, abs=1e-8)
    assert "No `price` is given for B" in on_curve.said
    (priced,) = bond(",4.25,,2034-11-15,96.75", tenors).book.today.contracts
    assert priced.mark == pytest.approx(0.0000141890, abs=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_bond_has_quantlibs_figures(seed):
    draw = np.random.default_rng(seed)
    maturity = TODAY + int(draw.integers(200, 11_000))
    name = ["ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365"][seed % 5]
    if seed % 2 and name.startswith("ACT"):  # QuantLib's 30/360 coupons vary at February's end
        maturity = (maturity.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    elif name.startswith("30") and maturity.item().day > 27:
        maturity -= 4
    frequency, coupon, price = (
        int(draw.choice([1, 2, 4])),
        draw.uniform(0, 8),
        draw.uniform(95, 104),
    )
    schedule = ql.Schedule(
        ql.Date(1, 1, 2020), ql.DateParser.parseISO(str(maturity)), ql.Period(frequency),
        ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True,
    )  # fmt: skip
    count = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA, schedule),
        "30/360": ql.Thirty360(ql.Thirty360.USA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
    }[name]
    theirs = ql.FixedRateBond(0, 100.0, schedule, [coupon / 100], count, ql.Unadjusted)
    clean = ql.BondPrice(price, ql.BondPrice.Clean)
    rate = theirs.bondYield(clean, count, ql.Compounded, frequency, QL_TODAY, 1e-13)
    duration = ql.BondFunctions.duration(theirs, rate, count, ql.Compounded, frequency)
    dirty = price + theirs.accruedAmount()
    ours = bond(f"{name},{coupon!r},{frequency},{maturity},{price!r}").valued["B"]
    expected = dirty, rate, 1e-4 * duration * dirty
    assert (ours.value, ours.yield_to_maturity, ours.dv01) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("book_currency", "rate"), [("USD", 1.0), ("EUR", 1 / 1.03)])
@pytest.mark.parametrize("is_inverse", [False, True])
def test_a_forward_has_the_reference_value(book_currency, rate, is_inverse):
    text = (
        f"symbol,quantity,type,underlying,strike,expiry\nF,1e6,forward,EURUSD,1.045,{TODAY + 182}"
    )
    euro = walk(1, 1.03)
    prices = {"USDEUR": euro._replace(values=1 / euro.values)} if is_inverse else {"EURUSD": euro}
    levels = {"R": drift(1, 4.3), "R_EUR": drift(2, 2.7)}
    settings = f'{CURVES}portfolios.fund.currency = "{book_currency}"'
    found = Listing(text, prices, levels, settings).valued["F"]
    assert found.value == pytest.approx(-6606.5277 * rate, abs=1e-4)
    assert found.exposure == pytest.approx(1.03e6 * np.exp(-0.027 * 182 / 365) * rate, rel=1e-9)
