"""[portfolios.NAME], and what portfolios share: [currencies], [exchange_rates], [scenarios]."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, model_validator
from pydantic_core import ValidationError

from ..errors import nearest
from .instruments import InstrumentSettings, Tenor
from .periods import DEFAULT_PERIODS
from .section import Confidence, Frequency, Positive, Section, SomeOf, one_of

WORST_PERIOD = "worst_12_months"
WORST_SPANS = {"worst_day": 1, "worst_10_days": 10, "worst_60_days": 60}


def _is_a_rate(value: float) -> float:
    if not -1.0 < value < 1.0:
        raise ValueError(f"{value:g} is not a year's rate; write 4.7% as 0.047.")
    return value


def _is_a_bound(given: Any, validate: Any) -> Any:
    try:
        return validate(given)
    except ValidationError:
        # One message, in place of one for each side of the union.
        raise ValueError(
            f"should be a number, or a table of numbers by symbol, not {given!r}."
        ) from None


def _is_a_pair(name: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}/?[A-Z]{3}", name) or name[:3] == name[-3:]:
        raise ValueError(f"{name!r} is not a pair of currencies, such as EURUSD.")
    return name


def _as_rate(given: Any) -> Any:
    return {"symbol": given} if isinstance(given, str) else given


def _is_a_shift(given: Any, validate: Any) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(
            f"should be percentage points, or a table of them by tenor such as 10Y, not {given!r}."
        ) from None


Pair = Annotated[str, AfterValidator(_is_a_pair)]
Points = Annotated[float, Field(ge=-50, le=50)]
Shift = Annotated[
    Points | Annotated[dict[Tenor, Points], Field(min_length=1)], WrapValidator(_is_a_shift)
]
Rate = Annotated[float, AfterValidator(_is_a_rate)]
Weight = Annotated[float, Field(ge=-1e6, le=1e6)]
Bound = Annotated[Weight | dict[str, Weight], WrapValidator(_is_a_bound)]
Cell = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
Names = Annotated[
    list[Cell],
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
    Field(min_length=1),
]
FileName = Annotated[str, Field(min_length=1)]


class Portfolio(Section):
    """Where the weights of one portfolio come from, and how it is valued."""

    weights: dict[str, Weight] | None = None
    holdings: FileName | None = None
    symbols: SomeOf[str] | None = None
    optimize: Annotated[str, one_of("min_variance", "tangency", "min_es")] | None = None
    min_weight: Bound | None = None
    max_weight: Bound | None = None
    risk_free_rate: Rate = 0.0
    confidence: Confidence = 0.975
    frequency: Frequency = "daily"
    period: str = "all"
    position: Positive | None = None
    currency: str | None = None
    proxies: dict[str, str] = Field(default_factory=dict)
    extend_back: bool | None = None
    where: dict[str, Names] = Field(default_factory=dict)
    max_age_days: Annotated[int, Field(ge=0)] | None = None
    exclude: list[str] = Field(default_factory=list)
    groups: list[str] = Field(default_factory=list)
    benchmark: str | None = None

    @model_validator(mode="after")
    def _has_one_source_of_weights(self) -> Self:
        if sum(given is not None for given in (self.weights, self.holdings, self.symbols)) != 1:
            raise ValueError("give exactly one of `weights`, `holdings` and `symbols`.")
        if (self.symbols is None) != (self.optimize is None):
            raise ValueError("`symbols` and `optimize` go together.")
        if self.extend_back is False and self.holdings is None:
            raise ValueError("`extend_back = false` needs `holdings`; weights always reach back.")
        for name in ("exclude", "where", "max_age_days"):
            if getattr(self, name) not in (None, [], {}) and self.holdings is None:
                raise ValueError(f"`{name}` needs `holdings`.")
        if self.labels and self.holdings is None:
            raise ValueError("`groups` needs `holdings`, whose columns have the labels.")
        if self.weights is not None and not any(self.weights.values()):
            raise ValueError("`weights` needs a weight that is not zero.")
        return self

    @model_validator(mode="after")
    def _bounds_apply(self) -> Self:
        if "confidence" in self.model_fields_set and self.optimize != "min_es":
            raise ValueError(
                '`confidence` is for optimize = "min_es"; risk is given at the top-level '
                "`confidences`."
            )
        for name, bound in (("min_weight", self.min_weight), ("max_weight", self.max_weight)):
            if bound is not None and self.symbols is None:
                raise ValueError(f"`{name}` needs `symbols` and `optimize`.")
            for symbol in bound if isinstance(bound, dict) else ():
                if symbol not in self.named_symbols:
                    advice = nearest(symbol, self.named_symbols)
                    raise ValueError(f"`{name}` names {symbol!r}, which `symbols` lacks. {advice}")
        return self

    @property
    def method(self) -> str:
        return self.optimize or ("holdings" if self.holdings else "weights")

    @property
    def named_symbols(self) -> list[str]:
        return sorted(self.weights or self.symbols or [])

    @property
    def labels(self) -> list[str]:
        """The `groups` that are not there anyway."""
        spellings = {name.casefold(): name for name in self.groups}
        return [name for name in spellings.values() if name not in ("type", "currency")]


class QuotedRate(Section):
    """A loaded rate that is the price of so many units."""

    symbol: str
    units: Positive = 1.0


class Scenario(Section):
    shocks: dict[str, float] = Field(default_factory=dict)
    curves: dict[str, Shift] = Field(default_factory=dict)
    implied_volatility: dict[str, Annotated[float, Field(ge=-500, le=500)]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _moves_something(self) -> Self:
        if not (self.shocks or self.curves or self.implied_volatility):
            raise ValueError("give at least one of `shocks`, `curves` and `implied_volatility`.")
        return self


class PortfolioSettings(InstrumentSettings):
    portfolios: dict[str, Portfolio] = Field(default_factory=dict)
    currencies: dict[str, str] = Field(default_factory=dict)
    exchange_rates: dict[Pair, Annotated[QuotedRate, BeforeValidator(_as_rate)]] = Field(
        default_factory=dict
    )
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        periods = {"all", *(self.value("periods") or DEFAULT_PERIODS)}
        if WORST_PERIOD in periods:
            raise ValueError(f"periods: `stress_periods` keeps the name {WORST_PERIOD} for itself.")
        for name in self.scenarios:
            if name in WORST_SPANS or name in self.value("periods"):
                raise ValueError(f"scenarios.{name}: a period or a built-in stress has this name.")
        for name, portfolio in self.portfolios.items():
            if not name.strip():
                raise ValueError("portfolios: a portfolio's name cannot be blank.")
            if portfolio.period not in periods:
                raise ValueError(
                    f"portfolios.{name}.period: there is no period {portfolio.period!r}. "
                    f"{nearest(portfolio.period, sorted(periods))}"
                )
        return self

    @model_validator(mode="after")
    def _shocks_are_usable(self) -> Self:
        for name, scenario in self.scenarios.items():
            for symbol, shock in scenario.shocks.items():
                if not -1.0 <= shock <= 100.0 and symbol not in self.level_symbols:
                    raise ValueError(
                        f"scenarios.{name}.shocks.{symbol}: {shock:g} is not a simple return; "
                        "write a fall of 20% as -0.2."
                    )
            for curve, shift in scenario.curves.items():
                place = f"scenarios.{name}.curves"
                if curve not in self.curves:
                    advice = nearest(curve, self.curves)
                    raise ValueError(f"{place}: there is no [curves.{curve}]. {advice}".strip())
                tenors = {tenor.upper() for tenor in self.curves[curve].tenors}
                if isinstance(shift, dict) and len(shift) == 1 and min(shift).upper() not in tenors:
                    raise ValueError(
                        f"{place}.{curve}: one tenor moves alone, so it must be one of the "
                        f"curve's. {nearest(min(shift), tenors)}"
                    )
        return self

    @property
    def has_portfolios(self) -> bool:
        return bool(self.portfolios)

    @property
    def benchmarks(self) -> list[str]:
        return sorted({each.benchmark for each in self.portfolios.values() if each.benchmark})

    @property
    def portfolio_symbols(self) -> list[str]:
        """Every symbol that these settings name as a holding, proxy, rate, factor or shock."""
        named = {
            *(each.symbol for each in self.exchange_rates.values()),
            *self.level_symbols,
            *self.instruments,
            *self.benchmarks,
        }
        named.update(each.underlying for each in self.instruments.values() if each.underlying)
        for portfolio in self.portfolios.values():
            named.update(portfolio.named_symbols, portfolio.proxies.values())
        for scenario in self.scenarios.values():
            named.update(scenario.shocks, scenario.implied_volatility)
        return sorted(named)

    @property
    def holdings_files(self) -> dict[str, str]:
        return {name: each.holdings for name, each in self.portfolios.items() if each.holdings}
