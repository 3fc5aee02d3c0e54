"""The top level of tailhouse.toml."""

from typing import Annotated, Any

from pydantic import Field

from .fits import Fits
from .history import History
from .inputs import InputSettings
from .options import OptionSettings
from .periods import DEFAULT_PERIODS, Period
from .portfolios import PortfolioSettings
from .section import Confidence, Frequency, Positive, SomeOf, one_of


class Settings(InputSettings, PortfolioSettings, OptionSettings):
    returns: Annotated[str, one_of("log", "simple")] = "log"
    frequencies: SomeOf[Frequency] = Field(default_factory=lambda: ["daily"])
    tails: SomeOf[Annotated[str, one_of("loss", "gain")]] = Field(default_factory=lambda: ["loss"])
    confidences: SomeOf[Confidence] = Field(default_factory=lambda: [0.95, 0.975, 0.99, 0.999])
    horizons: SomeOf[Annotated[int, Field(ge=1, le=1000)]] = Field(default_factory=lambda: [1])
    position: Positive = 1.0
    positions: dict[str, Positive] = Field(default_factory=dict)
    scheduler: str | None = None
    periods: dict[str, Period] = Field(default_factory=dict)
    fits: Fits = Fits()
    history: History = History()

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
