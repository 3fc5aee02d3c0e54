"""The top level of tailhouse.toml."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .desks import DeskSettings
from .fits import Fits
from .forecasts import ForecastSettings
from .history import History
from .inputs import InputSettings
from .limits import Limit
from .options import OptionSettings
from .periods import DEFAULT_PERIODS, Period
from .portfolios import PortfolioSettings
from .section import Confidence, Frequency, Positive, SomeOf, one_of


class Settings(InputSettings, PortfolioSettings, DeskSettings, ForecastSettings, OptionSettings):
    returns: Annotated[str, one_of("log", "simple")] = "log"
    frequencies: SomeOf[Frequency] = Field(default_factory=lambda: ["daily"])
    tails: SomeOf[Annotated[str, one_of("loss", "gain")]] = Field(default_factory=lambda: ["loss"])
    confidences: SomeOf[Confidence] = Field(default_factory=lambda: [0.95, 0.975, 0.99, 0.999])
    horizons: SomeOf[Annotated[int, Field(ge=1, le=1000)]] = Field(default_factory=lambda: [1])
    position: Positive = 1.0
    positions: dict[str, Positive] = Field(default_factory=dict)
    histogram_bins: Annotated[int, Field(ge=1, le=1000)] | None = None
    market: str | None = None
    events: str | None = None
    scheduler: str | None = None
    periods: dict[str, Period] = Field(default_factory=dict)
    fits: Fits = Fits()
    history: History = History()
    limits: dict[str, Limit] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _limits_are_forecast(self) -> Self:
        for name, limit in self.limits.items():
            if limit.confidence not in self.history.confidences:
                raise ValueError(
                    f"limits.{name}.confidence: there is no forecast at {limit.confidence:g}. Add "
                    f"it to history.confidences, or choose one of {self.history.confidences}."
                )
            if limit.tail and limit.tail not in self.tails:
                raise ValueError(
                    f"limits.{name}.tail: there is no forecast of the {limit.tail} tail. Add "
                    f'"{limit.tail}" to `tails`, or remove this setting.'
                )
            if limit.horizon not in (1, *self.horizons):
                raise ValueError(
                    f"limits.{name}.horizon: there is no forecast over {limit.horizon} periods. "
                    f"Set horizons = {sorted({*self.horizons, limit.horizon})} at the top."
                )
            if limit.relative_value_at_risk:
                if name not in self.portfolios:
                    raise ValueError(
                        f"limits.{name}.relative_value_at_risk: it needs a `benchmark`, and there "
                        f"is no portfolio {name!r} to have one."
                    )
                if self.portfolios[name].benchmark in (None, name):
                    raise ValueError(
                        f"limits.{name}.relative_value_at_risk: it needs a `benchmark` under "
                        f"[portfolios.{name}], other than itself."
                    )
                if limit.tail == "gain" or "loss" not in self.tails:
                    raise ValueError(
                        f"limits.{name}.relative_value_at_risk: it needs the loss tail."
                    )
        return self

    @property
    def limit_rules(self) -> list[dict[str, Any]]:
        return [
            {
                "measure": measure,
                "symbol": name,
                "named_tail": limit.tail or "",
                "confidence": limit.confidence,
                "horizon": limit.horizon,
                "most": most,
            }
            for name, limit in self.limits.items()
            for measure, most in limit.amounts.items()
        ]

    @property
    def named_positions(self) -> list[dict[str, Any]]:
        return [{"symbol": symbol, "amount": amount} for symbol, amount in self.positions.items()]

    @property
    def period_rules(self) -> list[dict[str, Any]]:
        return [
            {
                "period": name,
                "years": period.years,
                "earliest": period.start,
                "latest": period.end,
                "is_default": not self.periods,
            }
            for name, period in (self.periods or DEFAULT_PERIODS).items()
        ]
