"""RiskMetrics: exponentially weighted volatility and normal residuals."""

from dataclasses import dataclass

from ..arrays import Floats
from ..forecasting.windows import Windows
from ..models.normal import Normal
from .base import ScaledDistributions, VolatilityModel
from .filters import ewma_filter

_STANDARD = Normal(location=0.0, scale=1.0)


class NormalDistributions(ScaledDistributions):
    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        scale = self.filtered.to_losses
        return scale(_STANDARD.quantile(confidences)), scale(_STANDARD.tail_mean(confidences))

    def cdf(self, losses: Floats) -> Floats:
        return _STANDARD.cdf(self.filtered.to_residuals(losses))


@dataclass(frozen=True, kw_only=True)
class Ewma(VolatilityModel):
    """EWMA volatility with decay 0.94 and no mean; normal residuals."""

    name = "ewma"
    parameter_names = ("volatility", "decay")
    min_sample = 20

    @classmethod
    def fit_windows(cls, windows: Windows) -> NormalDistributions:
        return NormalDistributions(windows.shared(ewma_filter))
