"""What a table's warning checks would tell the user."""

from tailhouse.warehouse import connect
from tailhouse.warehouse.catalog import catalog
from tailhouse.warehouse.checks import warning_checks
from tailhouse.warehouse.queries import run_query
from tailhouse.warehouse.settings import read_settings


def warnings_of(home, table):
    """All of them: the command line shows only the first few."""
    settings = read_settings(home / "tailhouse.toml")
    with connect(home) as connection:
        return [
            message
            for check in warning_checks(catalog()[table])
            for message in run_query(connection, check.query, settings)["message"].to_pylist()
        ]
