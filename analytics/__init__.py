"""Tail-risk statistics: pure functions on arrays of losses."""

from .outcomes import FitError, UndefinedRiskError
from .registry import fit

__all__ = ["FitError", "UndefinedRiskError", "fit"]
