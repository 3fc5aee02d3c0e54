"""How well, and at what cost, books of options and bonds are forecast.

python benchmarks/instruments.py quality   against the real S&P 500 surface, and two bond funds
python benchmarks/instruments.py cost      of 100 options and 100 bonds, against a QuantLib loop

`quality` reads instruments/ in $TAILHOUSE_REFERENCE_DATA.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql
from scipy import interpolate, stats
from simulated_market import simulated_market
from timed_command import timed_command

from tailhouse.analytics.forecasting.separate_windows import LEAD_IN
from tailhouse.warehouse import connect

DATA = Path(os.environ.get("TAILHOUSE_REFERENCE_DATA", "../shared/data")) / "instruments"
CONFIDENCE, WINDOW, ROLL_DAYS, CAPITAL = 0.99, 1000, 21, 1e6
NORMAL_QUANTILE = stats.norm.ppf(CONFIDENCE)
TENORS = {"3M": "3 Mo", "6M": "6 Mo", **{f"{n}Y": f"{n} Yr" for n in (1, 2, 3, 5, 7, 10, 20, 30)}}
# Shares, and each option's quantity, side and strike over the spot.
OPTION_BOOKS = {
    "short_put": (0, [(-1, "put", 0.95)]),
    "covered_call": (1, [(-1, "call", 1.02)]),
    "short_straddle": (0, [(-1, "call", 1.0), (-1, "put", 1.0)]),
}
FUND_YEARS = {"IEF": 8.5, "TLT": 25.0}  # the middle of the maturities that each holds


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", index_col="date", parse_dates=True)


def write_workspace(
    home: Path, prices: pd.DataFrame, levels: pd.DataFrame, books: dict, settings: str
) -> None:
    (home / "inbox").mkdir(parents=True)
    prices.to_csv(home / "inbox" / "prices.csv", index_label="date")
    levels.to_csv(home / "inbox" / "levels.csv", index_label="date")
    tenors = ", ".join(f'{name} = "UST{name}"' for name in TENORS)
    settings += f'files."levels.csv".values = "levels"\ncurves.USD.tenors = {{ {tenors} }}\n'
    for name, lines in books.items():
        pd.DataFrame(lines).to_csv(home / f"{name}.csv", index=False)
        settings += f'portfolios.{name} = {{ holdings = "{name}.csv", currency = "USD" }}\n'
    (home / "tailhouse.toml").write_text(settings)


def surface_quote(day: pd.Series, kind: str, strike: float, years: float) -> tuple[float, float]:
    """The price and delta on that day's smile, with the variance linear between two tenors."""
    spot, moneyness = day["last"], np.arange(60, 151, 10)
    variances = [
        interpolate.PchipInterpolator(moneyness, day[[f"iv_{m}_{months}m" for m in moneyness]])(
            100 * strike / spot
        )
        ** 2
        * months
        / 12
        for months in (1, 2)
    ]
    spread = np.sqrt(np.interp(years, [0, 1 / 12, 2 / 12], [0, *variances]))
    rate, payout, side = (
        day["rf_0.087671"] / 100,
        day.dividend_yield / 100,
        1 if kind == "call" else -1,
    )
    d1 = (np.log(spot / strike) + (rate - payout) * years) / spread + spread / 2
    delta = side * np.exp(-payout * years) * stats.norm.cdf(side * d1)
    paid = strike * np.exp(-rate * years) * stats.norm.cdf(side * (d1 - spread))
    return spot * delta - side * paid, delta


def option_lines(surface: pd.DataFrame, shares: int, legs: list) -> Iterator[dict]:
    """Two-month options, rolled monthly, with each day's price from the surface."""
    held = []
    for number, (date, day) in enumerate(surface.iterrows()):
        sold = []
        if number % ROLL_DAYS == 0:
            expiry, sold = date + pd.Timedelta(days=60), [(0, *each[1:]) for each in held]
            held = [(100 * size, kind, round(at * day["last"]), expiry) for size, kind, at in legs]
        for quantity, kind, strike, expiry in (*sold, *held):
            price, delta = surface_quote(day, kind, strike, (expiry - date).days / 365)
            line = {
                "date": date,
                "symbol": kind,
                "quantity": quantity,
                "type": kind,
                "price": price,
            }
            line |= {
                "underlying": "SPX",
                "multiplier": 1,
                "strike": strike,
                "expiry": expiry.date(),
            }
            yield line | {"money delta": quantity * delta * day["last"]}
        yield {
            "date": date,
            "symbol": "SPX",
            "quantity": 100 * shares,
            "money delta": 100 * shares * day["last"],
        }
        yield {"date": date, "symbol": "$CASH", "quantity": CAPITAL}


def par_yields(curve: pd.DataFrame, years: float) -> pd.Series:
    by_years = curve.dropna(how="all").set_axis([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30], axis=1)
    return by_years.apply(lambda row: np.interp(years, row.dropna().index, row.dropna()), axis=1)


def bond_lines(yields: pd.Series, years: float) -> Iterator[dict]:
    """A new bond at par each month."""
    for date, coupon in yields["2002-07":][::ROLL_DAYS].items():
        maturity = (date + pd.Timedelta(days=round(365.25 * years))).date()
        line = {"date": date, "symbol": "NOTE", "quantity": CAPITAL, "type": "bond", "price": 100}
        yield line | {"coupon": coupon, "maturity": maturity}


def quality(home: Path) -> None:
    market, surface, funds = read("spx_vix")[:"2024"], read("spx_surface")[:"2024"], read("etfs")
    curve = read("ust_par")[list(TENORS.values())].set_axis([f"UST{n}" for n in TENORS], axis=1)
    surface = surface[surface.index.isin(market.index)].assign(last=market.SPX)
    books = {name: list(option_lines(surface, *each)) for name, each in OPTION_BOOKS.items()}
    yields = {name: par_yields(curve, years) for name, years in FUND_YEARS.items()}
    books |= {name: list(bond_lines(yields[name], years)) for name, years in FUND_YEARS.items()}
    settings = (
        'history.models = ["pooled_gpd", "historical"]\nimplied_volatility.SPX = "VIX"\n'
        f"instruments.SPX.dividend_yield = {surface.dividend_yield.mean() / 100:.4f}\n"
    )
    write_workspace(home, market[["SPX"]], curve.join(market.VIX, how="outer"), books, settings)
    timed_command("build", "--daily", "--home", home)
    with connect(home) as connection:
        history = connection.execute(
            """select symbol, model, as_of, date, loss, value_at_risk, position
            from var_es_history inner join internal.portfolio_days using (symbol, as_of, date)
            where confidence = ?""",
            [CONFIDENCE],
        ).df()

    print(
        f"{'breaches at 99%':16}{'days':>6}{'pooled_gpd':>11}{'historical':>12}{'delta-normal':>14}"
    )
    for name, rows in history.groupby("symbol"):
        days = rows.drop_duplicates("as_of").set_index("as_of").sort_index()
        limits = rows.pivot(index="as_of", columns="model", values="value_at_risk")
        if name in FUND_YEARS:
            prices, rate = funds[name], yields[name] / 100
            losses = np.log(prices.reindex(days.index) / prices.reindex(days.date).to_numpy())
            duration = (1 - (1 + rate / 2) ** (-2 * FUND_YEARS[name])) / rate
            limits["normal"] = NORMAL_QUANTILE * duration * rate.diff().rolling(WINDOW).std()
        else:  # only between two days of the surface
            losses = days.loss.where(days.index.isin(surface.index) & days.date.isin(surface.index))
            exposure = pd.DataFrame(books[name]).groupby("date")["money delta"].sum().abs()
            deviation = market.SPX.pct_change().rolling(WINDOW).std()
            limits["normal"] = -np.log1p(-NORMAL_QUANTILE * deviation * exposure / days.position)
        losses = losses.dropna()
        ours, plain, normal = (
            100
            * limits.loc[losses.index]
            .lt(losses, axis=0)
            .mean()[["pooled_gpd", "historical", "normal"]]
        )
        print(f"{name:16}{losses.size:6}{ours:10.2f}%{plain:11.2f}%{normal:13.2f}%")


def quantlib_seconds() -> dict[str, float]:
    """For one revaluation of each kind, with its objects built once and only their quotes set."""
    today, count, draw = ql.Date(15, 1, 2025), ql.Actual365Fixed(), np.random.default_rng(1)
    ql.Settings.instance().evaluationDate = today
    spot, volatility = ql.SimpleQuote(100.0), ql.SimpleQuote(0.25)
    dates = [today, *(today + ql.Period(name) for name in TENORS)]
    curve = ql.RelinkableYieldTermStructureHandle(ql.ZeroCurve(dates, [0.04] * len(dates), count))
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), count)
    payout = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.015, count))
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot), payout, curve, ql.BlackVolTermStructureHandle(surface)
    )
    european, american, bonds = [], [], []
    for number in range(50):
        payoff, expiry = ql.PlainVanillaPayoff((-1) ** number, draw.uniform(90, 110)), today + 180
        european.append(ql.VanillaOption(payoff, ql.EuropeanExercise(expiry)))
        european[-1].setPricingEngine(ql.AnalyticEuropeanEngine(process))
        american.append(ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry)))
        american[-1].setPricingEngine(ql.BaroneAdesiWhaleyApproximationEngine(process))
        schedule = ql.MakeSchedule(today, today + int(draw.uniform(6, 25) * 365), ql.Period("6M"))
        bonds.append(ql.FixedRateBond(0, 100.0, schedule, [0.04], count))
        bonds[-1].setPricingEngine(ql.DiscountingBondEngine(curve))

    def seconds(held: list, scenarios: int = 2000) -> float:
        started = time.perf_counter()
        for moves in draw.normal(0, 0.01, (scenarios, 2 + len(dates))):
            spot.setValue(100 * (1 + moves[0]))
            volatility.setValue(0.25 + moves[1])
            curve.linkTo(ql.ZeroCurve(dates, (0.04 + moves[2:] / 20).tolist(), count))
            sum(each.NPV() for each in held)
        return (time.perf_counter() - started) / scenarios / len(held)

    return {"european": seconds(european), "american": seconds(american), "bond": seconds(bonds)}


def cost(home: Path) -> None:
    """Half of the options are American, and all are rolled yearly. Bonds have 1 to 30 years."""
    days, draw = 10 * 252, np.random.default_rng(0)
    prices = simulated_market(10, days + WINDOW + LEAD_IN)
    steps = draw.normal(0, 0.03, (len(prices), 1)) + draw.normal(
        0, 0.01, (len(prices), len(TENORS))
    )
    levels = pd.DataFrame(4 + steps.cumsum(axis=0), prices.index, [f"UST{n}" for n in TENORS])
    ends = prices.index[-1] + pd.to_timedelta(draw.integers(365, 20 * 365, 100), "D")
    lines = []
    for date in prices.index[-days::252]:
        lines.append({"date": date, "symbol": "$CASH", "quantity": 10 * CAPITAL})
        for number, maturity in enumerate(ends):
            symbol = prices.columns[number % 10]
            option = {
                "symbol": f"O{number}",
                "quantity": draw.choice([-10, 10]),
                "underlying": symbol,
            }
            option |= {"type": ["call", "put"][number % 2], "multiplier": 10, "volatility": 25}
            option |= {"strike": prices[symbol][date] * draw.uniform(0.9, 1.1)}
            option |= {"expiry": (date + pd.Timedelta(days=400)).date()}
            option |= {"exercise": "american" if number < 50 else "european"}
            bond = {"symbol": f"B{number}", "quantity": 1e4, "type": "bond", "coupon": 4}
            lines += [option | {"date": date}, bond | {"date": date, "maturity": maturity.date()}]
    settings = 'instruments."O*".dividend_yield = 0.015\n'
    write_workspace(
        home / "warm_up", prices[-300:], levels[-300:], {"book": lines[-201:]}, settings
    )
    timed_command("build", "--daily", "--home", home / "warm_up")  # compiles, if need be
    write_workspace(home / "book", prices, levels, {"book": lines}, settings)
    ours = timed_command("build", "--daily", "--home", home / "book")
    with connect(home / "book") as connection:
        query = "select n + 1 from headline_risk where symbol = 'book' and status = 'ok'"
        assert connection.execute(query).fetchall() == [(days,)]
    each = quantlib_seconds()
    theirs = (
        days
        * (WINDOW + LEAD_IN)
        * (50 * each["european"] + 50 * each["american"] + 100 * each["bond"])
    )
    print(f"the build: {ours.seconds:.0f} s, {ours.cpu_seconds:.0f} s of CPU, {ours.peak:.2f} GB")
    print(
        "QuantLib:", ", ".join(f"{kind} {1e6 * seconds:.1f} µs" for kind, seconds in each.items())
    )
    print(f"its loop for the same {WINDOW + LEAD_IN} scenarios a day would take {theirs:,.0f} s")
    print(f"that is {theirs / ours.seconds:.0f} times as long")


if __name__ == "__main__":
    measures: dict[str, Callable[[Path], None]] = {"quality": quality, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    with tempfile.TemporaryDirectory() as scratch:
        measures[parser.parse_args().measure](Path(scratch) / "home")
