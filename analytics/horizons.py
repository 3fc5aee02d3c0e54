"""VaR and ES over several periods."""

from collections.abc import Sequence

import numpy as np

from .model import Model, Risk
from .sample import Sample


def horizon_risks(
    model: Model,
    sample: Sample,
    confidences: Sequence[float],
    horizon: int,
    generator: np.random.Generator,
    *,
    is_log: bool,
    is_short: bool,
) -> tuple[str, list[Risk]]:
    """The method's name, and the risk at each confidence."""
    if horizon == 1:
        return "one_period", [model.risk(confidence) for confidence in confidences]
    return "none", [Risk(None, None, "Only one period is offered.") for _ in confidences]
