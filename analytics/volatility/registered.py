"""The models that follow volatility."""

from ..model import Model

VOLATILITY_MODELS: list[type[Model]] = []
