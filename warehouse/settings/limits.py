"""[limits.NAME]"""

from typing import Self

from pydantic import model_validator

from .section import Confidence, Positive, Section


class Limit(Section):
    """The most money that the headline VaR or ES of one series or portfolio may reach."""

    value_at_risk: Positive | None = None
    expected_shortfall: Positive | None = None
    confidence: Confidence = 0.99

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.amounts:
            raise ValueError("give `value_at_risk`, `expected_shortfall` or both.")
        return self

    @property
    def amounts(self) -> dict[str, float]:
        return self.model_dump(exclude={"confidence"}, exclude_none=True)
