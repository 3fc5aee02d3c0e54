"""What power_law, tail_regression and hill share: a straight tail on log-log axes."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import outcomes
from ..arrays import Floats, Values
from .historical import Historical
from .sample import Options, Sample
from .tail import TailModel


@dataclass(frozen=True, kw_only=True)
class ParetoTail(TailModel):
    """A loss beyond the anchor has probability anchor_rate * (loss / anchor)^-tail_index."""

    fitted_to: ClassVar[str] = "largest_losses"
    family = "gpd"

    tail_index: Values
    anchor: Values
    anchor_rate: Values

    def quantile(self, confidence: Values) -> Values:
        with np.errstate(over="ignore"):
            rarity = np.divide(self.anchor_rate, 1.0 - confidence)
            return self.anchor * rarity ** (1.0 / self.tail_index)

    def cdf(self, loss: Values) -> Values:
        return 1.0 - self.anchor_rate * np.maximum(loss / self.anchor, 1.0) ** -self.tail_index

    def log_density(self, loss: Values) -> Values:
        height = np.log(self.anchor_rate * self.tail_index / loss)
        return height - self.tail_index * np.log(loss / self.anchor)

    def closed_form(self) -> dict[str, Values]:
        xi, anchor = 1.0 / self.tail_index, self.anchor
        return {"location": anchor, "scale": xi * anchor, "xi": xi, "rate": self.anchor_rate}

    def tail_mean(self, confidence: Values) -> Values:
        return self.quantile(confidence) * self.tail_index / (self.tail_index - 1.0)

    @property
    def tail_start(self) -> float:
        return self.anchor

    @property
    def lowest_confidence(self) -> float:
        return 1.0 - self.anchor_rate

    @property
    def why_no_mean(self) -> str | None:
        if self.tail_index > 1.0:
            return None
        return f"The mean is infinite: the tail index is {self.tail_index:.3g}, not above 1."


def historical_anchor(sample: Sample, options: Options) -> tuple[float, float]:
    """Historical VaR at the anchor's confidence, and the chance of a loss beyond it."""
    anchor = float(Historical.estimate(sample, options).quantile(options.anchor_confidence))
    outcomes.require_fit(outcomes.OK if anchor > 0.0 else outcomes.NO_POSITIVE_TAIL)
    return anchor, 1.0 - options.anchor_confidence


def least_squares(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope of y on x, and its textbook standard error."""
    across, up = x - x.sum() / x.size, y - y.sum() / y.size
    squares = (across * across).sum()
    slope = (across * up).sum() / squares
    residuals = up - slope * across
    return float(slope), math.sqrt((residuals * residuals).sum() / ((x.size - 2) * squares))


def regression_error(tail_index: float, k: int) -> dict[str, float]:
    """The tail index's standard error. Ranked losses are dependent, so the OLS one is too small."""
    return {"tail_index": tail_index * (2.0 / k) ** 0.5}
