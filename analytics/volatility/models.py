"""The volatility models: each is a filter with a residual distribution, or a mean of such."""

from types import MappingProxyType

from ..arrays import Floats, Values
from ..models.historical import Historical
from ..models.tail_losses import TailLosses
from ..pooled.net_filter import NetFilter
from ..pooled.residuals import PooledResiduals
from .base import FilteredModel
from .filters import EwmaFilter, GarchFilter, GjrFilter
from .mean import MeanOfModels
from .predictive import PredictiveGpdResiduals, ShrunkGpdResiduals
from .range_filter import RangeFilter
from .residuals import EmpiricalResiduals, NormalResiduals


class Ewma(FilteredModel):
    """EWMA volatility with decay 0.94 and no mean; normal residuals."""

    name = "ewma"
    volatility_filter = EwmaFilter(decay=0.94)
    residuals = NormalResiduals
    min_sample = 20
    horizon_method = "square_root"
    family = "normal"

    def closed_form(self) -> dict[str, Values]:
        return {"location": 0.0, "scale": self.parameters["volatility"]}


class FilteredHistorical(FilteredModel):
    """GJR-GARCH(1,1) volatility; the residuals' own quantiles."""

    name = "filtered_historical"
    volatility_filter = GjrFilter()
    residuals = EmpiricalResiduals

    def tail_losses(self, confidences: Floats) -> list[TailLosses]:
        losses = self.distributions.members[0].equally_likely_losses()
        return Historical(n=losses.size, ascending=losses).tail_losses(confidences)


class EwmaGpd(FilteredModel):
    """EWMA volatility; empirical residuals with a predictive GPD on their top tenth."""

    name = "ewma_gpd"
    volatility_filter = EwmaFilter(decay=0.94)
    residuals = PredictiveGpdResiduals


class GarchGpd(FilteredModel):
    """GARCH(1,1) volatility; empirical residuals with a predictive GPD on their top tenth."""

    name = "garch_gpd"
    volatility_filter = GarchFilter()
    residuals = PredictiveGpdResiduals


class GjrGpd(FilteredModel):
    """GJR-GARCH(1,1) volatility; empirical residuals with a predictive GPD on their top tenth."""

    name = "gjr_gpd"
    volatility_filter = GjrFilter()
    residuals = PredictiveGpdResiduals


class Ensemble(MeanOfModels):
    """The mean of the quantiles of ewma_gpd, garch_gpd and gjr_gpd."""

    name = "ensemble"
    members = MappingProxyType({"ewma": EwmaGpd, "garch": GarchGpd, "gjr": GjrGpd})


class AbsoluteRangeGpd(FilteredModel):
    """Volatility from ranges and absolute returns; a predictive GPD with a prior on its shape."""

    name = "absolute_range_gpd"
    volatility_filter = RangeFilter(power=1)
    residuals = ShrunkGpdResiduals
    horizon_method = "filtered_sums"


class SquaredRangeGpd(AbsoluteRangeGpd):
    """As absolute_range_gpd, from the squares of the ranges and returns."""

    name = "squared_range_gpd"
    volatility_filter = RangeFilter(power=2)


class RangeGpd(MeanOfModels):
    """Volatility from highs and lows, or else closes; a GPD tail with a prior on its shape."""

    name = "range_gpd"
    members = MappingProxyType({"absolute": AbsoluteRangeGpd, "squared": SquaredRangeGpd})
    common_parameters = ("bar_share",)
    horizon_method = "filtered_sums"


class PooledGpd(FilteredModel):
    """A net trained on many markets, which reads the calendar, blended with the window's tail."""

    name = "pooled_gpd"
    volatility_filter = NetFilter()
    residuals = PooledResiduals
    horizon_method = "filtered_sums"
