"""[history]: the forecasts refitted on a trailing window."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .fits import ModelOptions
from .section import AnyModelName, Confidence, ModelName, SetOf, SomeOf

WindowLength = Annotated[int, Field(ge=20, le=1_000_000)]


class History(ModelOptions):
    """Which models are refitted for every day, and on what window."""

    models: SetOf[ModelName] | None = None
    headline: AnyModelName | None = None
    window: WindowLength = 1000
    min_window: WindowLength | None = None
    confidences: SomeOf[Confidence] = Field(default_factory=lambda: [0.975, 0.99, 0.999])

    @model_validator(mode="after")
    def _window_can_grow(self) -> Self:
        if self.first_window > self.window:
            raise ValueError(f"min_window {self.min_window} is above window {self.window}.")
        return self

    @property
    def first_window(self) -> int:
        return self.min_window or min(250, self.window)
