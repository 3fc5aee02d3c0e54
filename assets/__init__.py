"""The pipeline: Dagster assets that read tables, call the statistics and write tables."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .code_location import warehouse_definitions

__all__ = ["warehouse_definitions"]


def __getattr__(name: str) -> Any:
    # Imported on demand: a command builds with this package, and never imports Dagster.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .code_location import warehouse_definitions

    return warehouse_definitions
