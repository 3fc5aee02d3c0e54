"""What a table's warning checks would tell the user."""

from support import published_version, reader
from tailhouse.warehouse.building.queries import run_query
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.settings import read_settings


def warnings_of(home, table):
    """All of them: the command line shows only the first few."""
    settings = read_settings(home / "tailhouse.toml")
    with reader(published_version(home)).cursor() as connection:
        return [
            message
            for check in builtin_catalog()[table].checks
            if not check.is_blocking
            for message in run_query(connection, check.query, settings)["message"].to_pylist()
        ]
