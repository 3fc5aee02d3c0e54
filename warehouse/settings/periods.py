"""[periods]: named ranges of return dates."""

import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from .section import Section


class Period(Section):
    """A range of return dates."""

    years: Annotated[int, Field(ge=1, le=1000)] | None = None
    start: datetime.date | None = None
    end: datetime.date | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.years and self.start:
            raise ValueError("give `years` or `start`, not both.")
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start {self.start} is after end {self.end}.")
        return self


DEFAULT_PERIODS = {"all": Period()} | {f"{n}y": Period(years=n) for n in (1, 5, 20, 40, 50)}
