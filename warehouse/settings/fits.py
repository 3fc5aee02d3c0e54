"""[fits]: the models fitted to each sample."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from .section import Confidence, ModelName, Positive, Section, SetOf, one_of


class Threshold(Section):
    quantile: Confidence | None = None
    mad: Positive | None = None
    loss: float | None = None

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if len(self.rule) != 1:
            raise ValueError("give exactly one of `quantile`, `mad` and `loss`.")
        return self

    @property
    def rule(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


def _divides_the_year(months: int) -> int:
    if months < 1 or 12 % months:
        raise ValueError(f"{months} does not divide the year; use 1, 2, 3, 4, 6 or 12.")
    return months


class Fits(Section):
    models: SetOf[ModelName] | None = None
    quantile_rule: Annotated[str, one_of("linear", "hazen")] = "linear"
    threshold: Threshold = Threshold(quantile=0.9)
    block_months: Annotated[int, AfterValidator(_divides_the_year)] = 2

    @property
    def threshold_rule(self) -> str:
        return next(iter(self.threshold.rule))

    @property
    def threshold_value(self) -> float:
        return self.threshold.rule[self.threshold_rule]
