"""The list of models. A line here enrols a model in the fits, the history and the shared tests."""

from ..volatility.models import (
    Ensemble,
    Ewma,
    EwmaGpd,
    FilteredHistorical,
    GarchGpd,
    GjrGpd,
    PooledGpd,
    RangeGpd,
)
from .base import Model
from .gev import Gev
from .gpd import Gpd
from .hill import Hill
from .historical import Historical
from .jump_diffusion import JumpDiffusion
from .kernel import Kernel
from .normal import Normal
from .normal_mixture import NormalMixture
from .power_law import PowerLaw
from .skew_t import SkewT
from .spliced import Spliced
from .student_t import StudentT
from .tail_regression import TailRegression

_REGISTERED: list[type[Model]] = [
    Historical,
    Normal,
    StudentT,
    SkewT,
    NormalMixture,
    JumpDiffusion,
    Kernel,
    PowerLaw,
    TailRegression,
    Hill,
    Gev,
    Gpd,
    Spliced,
    Ewma,
    FilteredHistorical,
    EwmaGpd,
    GarchGpd,
    GjrGpd,
    Ensemble,
    RangeGpd,
    PooledGpd,
]
MODELS = {model.name: model for model in _REGISTERED}

DEFAULT_HISTORY_MODELS = (
    "historical",
    "normal",
    "student_t",
    "hill",
    "gev",
    "gpd",
    "ewma",
    "filtered_historical",
    "garch_gpd",
    "gjr_gpd",
    "ensemble",
    "range_gpd",
    "pooled_gpd",
)
