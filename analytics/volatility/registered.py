"""The models that follow volatility."""

from ..model import Model
from .ensemble import Ensemble
from .ewma import Ewma
from .ewma_gpd import EwmaGpd
from .filtered_historical import FilteredHistorical
from .garch_gpd import GarchGpd
from .gjr_gpd import GjrGpd

VOLATILITY_MODELS: list[type[Model]] = [
    Ewma,
    FilteredHistorical,
    EwmaGpd,
    GarchGpd,
    GjrGpd,
    Ensemble,
]
