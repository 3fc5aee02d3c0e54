"""Brings a database up to date with the kept originals."""

from ..duck import Connection
from ..settings import Settings
from ..workspace import Workspace
from .ledger import Ledger


def reload_originals(connection: Connection, workspace: Workspace, settings: Settings) -> None:
    """Repeat the loads and removals that the database lacks: all of them, if it is empty.

    The caller holds a transaction. Each original is read with the options that it was loaded with,
    whatever the settings now say. Every build begins with this.
    """
    Ledger(connection, workspace).catch_up()
