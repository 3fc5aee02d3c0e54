"""Tail-risk statistics: pure functions on arrays of losses."""

from .models.registry import fit
from .outcomes import FitError, UndefinedRiskError

__all__ = ["FitError", "UndefinedRiskError", "fit"]
