"""Tail-risk statistics: pure functions on arrays of losses."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .interface.backtesting import backtest, verdict
    from .interface.fitting import fit
    from .interface.history import forecast
    from .outcomes import FitError, UndefinedRiskError

__all__ = ["FitError", "UndefinedRiskError", "backtest", "fit", "forecast", "verdict"]
_FUNCTIONS = {
    "backtest": "backtesting",
    "fit": "fitting",
    "forecast": "history",
    "verdict": "backtesting",
}


def __getattr__(name: str) -> Any:
    # Imported on demand: the commands use this package, and must start without the statistics.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = f".interface.{_FUNCTIONS[name]}" if name in _FUNCTIONS else ".outcomes"
    return getattr(import_module(module, __name__), name)


def __dir__() -> list[str]:
    return [*__all__]
