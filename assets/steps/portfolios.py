"""Finds each portfolio's weights, and makes it a series. Its risk is in portfolio_models.py."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ...analytics.arrays import Floats
from ...analytics.calendars import periods_a_year, years_before
from ...analytics.models.historical import Historical
from ...analytics.numerics.one_thread import one_thread
from ...analytics.outcomes import FitError, join_warnings
from ...analytics.portfolios import optimize
from ...analytics.portfolios.holdings import CASH, Holdings
from ...analytics.portfolios.panel import Panel, Prices, align, rebalanced_values, skipped_share
from ...warehouse.building.rows import Row, Rows, records, repeated, to_arrow
from ...warehouse.building.step import Job, WholeStep
from ...warehouse.catalog.builtin import builtin_catalog
from ...warehouse.errors import TailhouseError, nearest
from ...warehouse.reading.listings import read_holdings
from ...warehouse.settings import Settings
from ...warehouse.settings.fits import Fits
from ...warehouse.settings.periods import DEFAULT_PERIODS, Period
from ...warehouse.settings.portfolios import Portfolio
from .portfolio_models import Parts, ReturnSample, failed_risk_rows, model_rows

_TABLES = (
    "portfolios",
    "portfolio_weights",
    "portfolio_fits",
    "portfolio_means",
    "portfolio_scales",
    "portfolio_risk",
    "risk_contributions",
    "internal.portfolio_prices",
    "internal.portfolio_positions",
)
# Not `series` or `losses`, which a portfolio's own prices feed. With no portfolio, the constant
# condition keeps DuckDB from reading a price.
_PRICES = """
select symbol, list(date order by date) as dates, list(price order by date) as prices
from internal.usable_prices
where getvariable('has_portfolios') and symbol in (
    select unnest(cast(getvariable('portfolio_symbols') as varchar[]))
    union all
    select unnest(symbols) from internal.holdings
)
group by symbol
"""
_LOADED = "select distinct symbol from prices where getvariable('has_portfolios') order by symbol"
# How far prices may fall short of a date, beyond one return, and still count as reaching it.
_SLACK = np.timedelta64(7, "D")
# Two markets' holidays skip fewer periods than this.
_MOST_SKIPPED = 0.1


def load_holdings(job: Job) -> dict[str, Rows]:
    rows = []
    for name, file in job.settings.holdings_files.items():
        try:
            holdings = read_holdings(job.home, file)
        except TailhouseError as error:
            rows.append({"portfolio": name, "reason": str(error)})
            continue
        dates, symbols = zip(*holdings, strict=True)
        columns = {"dates": dates, "symbols": symbols, "quantities": list(holdings.values())}
        rows.append({"portfolio": name} | columns)
    return {"internal.holdings": rows}


def build_portfolios(job: Job) -> dict[str, Rows]:
    prices = {
        row["symbol"]: Prices(row["dates"], row["prices"]) for row in records(job.inputs["prices"])
    }
    loaded = [row["symbol"] for row in records(job.inputs["loaded"])]
    files = {row["portfolio"]: row for row in records(job.inputs["holdings"])}
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    for name, rules in sorted(job.settings.portfolios.items()):
        builder = _Builder(name, rules, job.settings, prices, loaded)
        with one_thread():
            for table, rows in builder.tables(files.get(name)):
                tables[table].append(to_arrow(builtin_catalog()[table], rows))
    return {name: pa.concat_tables(tables[name]) if tables[name] else [] for name in _TABLES}


@dataclass
class _Builder:
    """Takes one portfolio as far as its inputs allow, and keeps what it found on the way."""

    name: str
    rules: Portfolio
    settings: Settings
    prices: Mapping[str, Prices]
    loaded: Sequence[str]

    summary: Row = field(default_factory=dict)
    warnings: list[str | None] = field(default_factory=list)
    net_value: float | None = None
    values: Prices | None = None
    why_no_series: FitError | None = None

    @property
    def position(self) -> float:
        named = self.rules.position or self.settings.positions.get(self.name)
        return named or self.net_value or self.settings.position

    def tables(self, holdings_file: Row | None) -> Parts:
        try:
            sample, weights = self._weigh(holdings_file)
        except FitError as error:
            failure = error
            yield "portfolio_risk", failed_risk_rows(self.name, error, self.position, self.settings)
        else:
            failure = self.why_no_series
            yield from model_rows(self.name, sample, weights, self.position, self.settings)
        if self.values is not None:
            symbol = repeated(self.name, self.values.dates.size)
            columns = {"symbol": symbol, "date": self.values.dates, "price": self.values.values}
            yield "internal.portfolio_prices", pa.table(columns)
            yield "internal.portfolio_positions", [{"symbol": self.name, "position": self.position}]
        row = {
            "portfolio": self.name,
            "method": self.rules.method,
            "frequency": self.rules.frequency,
            "period": self.rules.period,
            "position": self.position,
            "status": failure.status if failure else "ok",
            "reason": failure.reason if failure else None,
            "warning": join_warnings(*self.warnings),
        }
        yield "portfolios", [row | self.summary]

    def _weigh(self, holdings_file: Row | None) -> tuple[ReturnSample, Floats]:
        if self.name in self.loaded:
            raise FitError("name_taken", "A loaded symbol has this name; rename the portfolio.")
        given = self._follow_holdings(holdings_file) if holdings_file else self.rules.weights
        panel = align(
            self._members(sorted(given or self.rules.named_symbols)), self.rules.frequency
        )
        self._doubt_dates(panel)
        sample = self._sample(panel)
        if given:
            weights = np.array([given[symbol] for symbol in panel.symbols])
        else:
            weights = _optimal_weights(self.rules, sample)
            self.summary["in_sample_until"] = self.summary["end_date"]
        if not holdings_file:
            if abs((total := weights.sum()) - 1.0) > 1e-3:
                self.warnings.append(
                    f"The weights sum to {total:g}, not 1; the difference is cash at no interest."
                )
            try:
                self.values = rebalanced_values(panel, weights)
            except FitError as error:
                self.why_no_series = error
        return sample, weights

    def _follow_holdings(self, file: Row) -> dict[str, float]:
        if file["reason"]:
            raise FitError("bad_file", file["reason"])
        holdings = Holdings.from_lines(file["dates"], file["symbols"], file["quantities"])
        if not holdings.symbols:
            raise FitError("bad_file", f"{self.rules.holdings}: it holds nothing but {CASH}.")
        self.warnings.append(holdings.warning)
        members = self._members(holdings.symbols)
        self.warnings.append(holdings.doubt_late_sale(members))
        try:
            self.values = holdings.values(members).closes(self.rules.frequency)
        except FitError as error:
            self.why_no_series = error
        weights, self.net_value = holdings.latest_weights(members)
        return weights

    def _members(self, symbols: Sequence[str]) -> dict[str, Prices]:
        for symbol in symbols:
            if symbol in self.prices:
                continue
            if symbol in self.loaded:
                cause = f"{symbol} has no usable price."
            elif symbol in self.settings.portfolios:
                cause = f"{symbol} is a portfolio, and a portfolio holds only loaded symbols."
            else:
                cause = f"There is no symbol {symbol!r}. {nearest(symbol, self.loaded)}"
            raise FitError("unknown_symbol", cause)
        return {symbol: self.prices[symbol] for symbol in symbols}

    def _doubt_dates(self, panel: Panel) -> None:
        self.summary["frequency"] = panel.frequency
        last_dates = {symbol: self.prices[symbol].dates[-1] for symbol in panel.symbols}
        if max(last_dates.values()) - panel.dates[-1] > _slack(panel):
            stalest = min(last_dates, key=last_dates.__getitem__)
            self.warnings.append(
                f"Its common dates end on {panel.dates[-1]}; {stalest} is the first to stop."
            )
        if (skipped := skipped_share(panel, self.prices)) > _MOST_SKIPPED:
            self.warnings.append(
                f"Its symbols are priced on different dates: {skipped:.0%} of the "
                f"{panel.frequency} periods have none in common. Returns span those, which "
                "overstates the risk."
            )

    def _sample(self, panel: Panel) -> ReturnSample:
        period = (self.settings.periods or DEFAULT_PERIODS).get(self.rules.period, Period())
        end = np.datetime64(period.end) if period.end else panel.dates[-1]
        start = np.datetime64(period.start) if period.start else panel.dates[0]
        if period.years:
            start = years_before(end, period.years) + 1
        part = panel.between(start, end)
        self.summary["n"] = n = max(part.dates.size - 1, 0)
        if not n:
            raise FitError(
                "no_common_dates",
                f"Period {self.rules.period!r} holds no {panel.frequency} return: the symbols' "
                f"common dates run from {panel.dates[0]} to {panel.dates[-1]}.",
            )
        self.summary |= {"start_date": part.dates[1].item(), "end_date": part.dates[-1].item()}
        if max(panel.dates[0] - start, end - panel.dates[-1]) > _slack(panel):
            self.warnings.append(f"The prices cover only part of period {self.rules.period!r}.")
        return ReturnSample(part, is_log=self.settings.returns == "log")


def _slack(panel: Panel) -> np.timedelta64:
    return _SLACK + np.timedelta64(365 // periods_a_year(panel.dates, panel.frequency), "D")


def _optimal_weights(rules: Portfolio, sample: ReturnSample) -> Floats:
    panel = sample.panel

    def by_symbol(bound: float | dict[str, float] | None, default: float) -> Floats:
        if isinstance(bound, dict):
            return np.array([bound.get(symbol, default) for symbol in panel.symbols])
        return np.full(len(panel.symbols), default if bound is None else bound)

    bounds = optimize.Bounds(
        by_symbol(rules.min_weight, -np.inf), by_symbol(rules.max_weight, np.inf)
    )
    bounds.require_feasible(panel.symbols)
    if rules.optimize == "min_es":
        sample.require(Historical.min_sample)
        return optimize.min_es(panel.simple_returns, bounds, rules.confidence)
    if rules.optimize == "min_variance":
        return optimize.min_variance(sample.t_fit, bounds)
    risk_free = rules.risk_free_rate / periods_a_year(panel.dates, panel.frequency)
    return optimize.tangency(sample.t_fit, bounds, risk_free)


STEPS = [
    WholeStep(
        tables=("internal.holdings",),
        settings=("portfolios",),
        files=lambda settings: list(settings.holdings_files.values()),
        compute=load_holdings,
    ),
    WholeStep(
        tables=_TABLES,
        inputs={"prices": _PRICES, "loaded": _LOADED, "holdings": "from internal.holdings"},
        settings=(
            *("portfolios", "periods", "returns", "confidences", "position", "positions"),
            *(f"fits.{name}" for name in Fits().estimator_options),
        ),
        compute=build_portfolios,
    ),
]
