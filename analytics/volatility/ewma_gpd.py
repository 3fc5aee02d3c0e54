"""EWMA volatility with a predictive GPD tail."""

from dataclasses import dataclass

from ..forecasting.windows import Windows
from .filters import ewma_filter
from .predictive import TAIL_PARAMETERS, PredictiveDistributions, PredictiveModel


@dataclass(frozen=True, kw_only=True)
class EwmaGpd(PredictiveModel):
    """EWMA volatility; empirical residuals with a predictive GPD on their top tenth."""

    name = "ewma_gpd"
    parameter_names = ("volatility", "decay", *TAIL_PARAMETERS)

    @classmethod
    def fit_windows(cls, windows: Windows) -> PredictiveDistributions:
        return windows.shared(_fit)


def _fit(windows: Windows) -> PredictiveDistributions:
    return PredictiveDistributions.fit(windows.shared(ewma_filter))
