"""The workspace and its DuckDB files. `connect` and `engine` open the published one."""

from .access.readers import connect, engine
from .errors import TailhouseError

__all__ = ["TailhouseError", "connect", "engine"]
