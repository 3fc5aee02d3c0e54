"""What the Dagster UI shows beside a materialized table."""

from typing import Any

from ..warehouse.catalog import Table
from ..warehouse.duck import Connection, scalar


def table_metadata(connection: Connection, table: Table) -> dict[str, Any]:
    count = scalar(connection, table.count_query or f"select count(*) from {table.name}")
    return {"dagster/row_count": int(count or 0)}
