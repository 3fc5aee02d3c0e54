"""Settings reach SQL as bound variables, never as pasted text."""

from ..duck import Connection, identifier
from ..settings import Settings
from .parsing import parse


def bind_settings(connection: Connection, query: str, settings: Settings) -> None:
    """Set each variable that the query reads; DuckDB takes an unset one for NULL."""
    for name in parse(query).settings:
        connection.execute(f"set variable {identifier(name)} = ?", [settings.value(name)])
