"""The Dagster code location of the workspace in $TAILHOUSE_HOME, which `tailhouse ui` loads."""

from .code_location import warehouse_definitions

defs = warehouse_definitions()
