"""[limits.NAME]"""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from .section import Confidence, Positive, Section, one_of


def _is_a_share(value: float) -> float:
    if value > 1.0:
        raise ValueError(f"it is a fraction of the net value, so {value:g}% is {value / 100:g}.")
    return value


def _is_a_multiple(value: float) -> float:
    if value >= 50.0:
        raise ValueError(
            f"it is a multiple of the benchmark's VaR, so {value:g}% is {value / 100:g}."
        )
    return value


class Limit(Section):
    """The most that the headline VaR or ES of one series or portfolio may reach."""

    value_at_risk: Positive | None = None
    expected_shortfall: Positive | None = None
    value_at_risk_share: Annotated[Positive, AfterValidator(_is_a_share)] | None = None
    relative_value_at_risk: Annotated[Positive, AfterValidator(_is_a_multiple)] | None = None
    confidence: Confidence = 0.99
    horizon: Annotated[int, Field(ge=1)] = 1
    tail: Annotated[str, one_of("loss", "gain")] | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.amounts:
            raise ValueError(
                "give `value_at_risk`, `expected_shortfall`, `value_at_risk_share` or "
                "`relative_value_at_risk`."
            )
        return self

    @property
    def amounts(self) -> dict[str, float]:
        return self.model_dump(exclude={"confidence", "horizon", "tail"}, exclude_none=True)
