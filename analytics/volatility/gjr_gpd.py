"""GJR-GARCH(1,1) volatility with a predictive GPD tail."""

from dataclasses import dataclass

from ..forecasting.windows import Windows
from .filters import gjr_filter
from .predictive import TAIL_PARAMETERS, PredictiveDistributions, PredictiveModel


@dataclass(frozen=True, kw_only=True)
class GjrGpd(PredictiveModel):
    """GJR-GARCH(1,1) volatility; empirical residuals with a predictive GPD on their top tenth."""

    name = "gjr_gpd"
    parameter_names = (
        "location",
        "volatility",
        "omega",
        "alpha",
        "gamma",
        "beta",
        *TAIL_PARAMETERS,
    )
    free_parameters = 5

    @classmethod
    def fit_windows(cls, windows: Windows) -> PredictiveDistributions:
        return windows.shared(_fit)


def _fit(windows: Windows) -> PredictiveDistributions:
    return PredictiveDistributions.fit(windows.shared(gjr_filter))
