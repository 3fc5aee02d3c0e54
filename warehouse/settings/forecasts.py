"""[forecasts.NAME]"""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, model_validator

from .desks import ConfidenceByColumn
from .inputs import Name
from .portfolios import FileName
from .section import Section


class OwnForecasts(Section):
    """A file of a user's own forecasts. The rest is for what its columns do not say."""

    file: FileName
    symbol: Name | None = None
    model: Name | None = None  # which rows to take, where its column `model` has several
    value_at_risk: Annotated[ConfidenceByColumn, Field(min_length=1)] | None = None
    expected_shortfall: ConfidenceByColumn | None = None


class ForecastSettings(Section):
    forecasts: dict[str, OwnForecasts] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _model_names_are_free(self, info: ValidationInfo) -> Self:
        ours = {"reported", "historical_window", *((info.context or {}).get("models") or ())}
        for name in self.forecasts:
            if not name.strip() or name in ours:
                raise ValueError(f"forecasts.{name}: that name is taken or blank. Choose another.")
        return self
