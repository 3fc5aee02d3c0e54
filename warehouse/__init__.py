"""The workspace and its DuckDB files. `connect` and `engine` open the published one."""

from .errors import TailhouseError
from .readers import connect, engine

__all__ = ["TailhouseError", "connect", "engine"]
