"""[options.NAME]"""

import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from .portfolios import FileName, Rate
from .section import ModelName, Positive, Section, SomeOf, one_of

LONGEST_DAYS = 36_500


def _is_a_volatility(value: float) -> float:
    if not 1e-4 <= value < 5.0:
        raise ValueError(f"{value:g} is not a year's volatility; write 20% as 0.2.")
    return value


class OptionBook(Section):
    """Options on one series, and how to price them."""

    symbol: str
    as_of: datetime.date | None = None
    strikes: SomeOf[Positive] | None = None
    # An expired option gets a status in its row, so zero and below are let through.
    days: SomeOf[Annotated[int, Field(ge=-LONGEST_DAYS, le=LONGEST_DAYS)]] | None = None
    quotes: FileName | None = None
    rate: Rate = 0.0
    dividend_yield: Rate = 0.0
    discount_rate: Rate | None = None
    volatility: Annotated[float, AfterValidator(_is_a_volatility)] | None = None
    years: Annotated[int, Field(ge=1, le=1000)] | None = None
    max_move: Annotated[float, Field(ge=1e-4, le=10)] | None = None
    models: SomeOf[ModelName] | None = None
    jumps: Annotated[str, one_of("bernoulli", "poisson")] = "bernoulli"
    paths: Annotated[int, Field(ge=1000, le=1_000_000_000)] = 100_000

    @model_validator(mode="after")
    def _lists_its_options(self) -> Self:
        if (self.strikes is None) == (self.quotes is None):
            raise ValueError("give exactly one of `strikes` and `quotes`.")
        if self.strikes and not self.days:
            raise ValueError("`strikes` needs `days`, the calendar days to expiry.")
        return self


class OptionSettings(Section):
    options: dict[str, OptionBook] = Field(default_factory=dict)

    @property
    def has_options(self) -> bool:
        return bool(self.options)

    @property
    def option_symbols(self) -> list[str]:
        return sorted({book.symbol for book in self.options.values()})
