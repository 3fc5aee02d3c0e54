"""A table or view, with its columns and checks, as its SQL file describes it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..digests import digest
from ..duck import identifier
from .parsing import parse

INTERNAL_SCHEMA = "internal"
BUILTIN_SCHEMA = "builtin"  # holds each table of ours whose name a user's has
RECORD_LAYER = "record"  # written as a build publishes, after every other table
USER_LAYER = "workspace"


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Check:
    """A query that returns the bad rows. A blocking one stops the publication; others warn."""

    name: str
    description: str
    query: str
    is_blocking: bool = True
    # It can judge a batch of rows apart from the rest, so stored rows need not be read again.
    judges_new_rows: bool = False
    path: Path | None = None  # None for a check that follows from the table's header
    files: tuple[str, ...] = ()  # patterns of the data files that a user's query reads
    bad_row: str = ""  # of a standard check: the condition that a row fails it on its own

    @property
    def is_standard(self) -> bool:
        """It follows from the header, and one reading of the table proves all such checks."""
        return bool(self.bad_row)


@dataclass(frozen=True)
class Table:
    """A `view`, a `table` that a build can make again, or a `record` that it cannot."""

    name: str  # with its schema if it is internal: `internal.forecasts`
    layer: str
    kind: str
    description: str
    key: tuple[str, ...]  # only a user's table may have none
    columns: tuple[Column, ...]
    query: str  # empty where Python supplies the rows
    path: Path
    count_query: str = ""  # a quicker way to count a large view's rows
    checks: tuple[Check, ...] = ()
    files: tuple[str, ...] = ()  # patterns of the data files that a user's query reads
    since: int = 1  # the first storage format that has it. Before that, the name was free.

    @property
    def plain_name(self) -> str:
        """As our code and queries know it, even where a user's table has that name."""
        return self.name.removeprefix(f"{BUILTIN_SCHEMA}.")

    @property
    def is_view(self) -> bool:
        return self.kind == "view"

    @property
    def is_internal(self) -> bool:
        """Not for users to query: it can change in any release."""
        return self.name.startswith(f"{INTERNAL_SCHEMA}.")

    @property
    def is_users(self) -> bool:
        return self.layer == USER_LAYER

    @property
    def is_by_symbol(self) -> bool:
        """Whether rows can be made one symbol at a time. A user's query may mix symbols."""
        return not self.is_users and self.key[0] == "symbol"

    @property
    def sql_name(self) -> str:
        """A user's table may be named with a keyword, such as `order`."""
        return f"main.{identifier(self.name)}" if self.is_users else self.name

    @property
    def reads(self) -> tuple[str, ...]:
        return parse(self.query).tables

    @property
    def unpacks(self) -> tuple[str, ...]:
        """The internal table of which this view is only the public form, if there is one."""
        is_alone = self.is_view and len(self.reads) == 1
        return self.reads if is_alone and self.reads[0].startswith(f"{INTERNAL_SCHEMA}.") else ()

    @cached_property
    def version(self) -> str:
        """A hash of the query's meaning and the layout. Descriptions do not count."""
        layout = [(column.name, column.type) for column in self.columns]
        return digest(parse(self.query).meaning, layout)

    @property
    def create_statement(self) -> str:
        """Makes an empty table of this layout."""
        columns = ", ".join(f"{identifier(column.name)} {column.type}" for column in self.columns)
        return f"create table {self.sql_name} ({columns})"

    def typed_select(self, source: str) -> str:
        """Select the columns in order. Casting each lets older DuckDB clients read a view."""
        columns = ", ".join(
            f"cast({identifier(column.name)} as {column.type}) as {identifier(column.name)}"
            for column in self.columns
        )
        return f"select {columns} from {source}"


def with_substitutes(query: str, substitutes: Mapping[str, str]) -> str:
    """The query, reading each of these queries in place of the table that keys it."""
    if not substitutes:
        return query
    # A CTE cannot hide a name that has a schema, so that name becomes one identifier.
    renamed = re.sub(
        rf"\b({INTERNAL_SCHEMA}|{BUILTIN_SCHEMA})\.\w+",
        lambda name: identifier(name[0]) if name[0] in substitutes else name[0],
        query,
    )
    ctes = ", ".join(
        f"{identifier(name)} as not materialized (\n{substitute}\n)"
        for name, substitute in substitutes.items()
    )
    return f"with {ctes} select * from (\n{renamed}\n)"


def in_schema(query: str, names: Collection[str], schema: str) -> str:
    """The query, taking any of these tables from that schema, whatever the search path."""
    read = [name for name in parse(query).tables if name in names]
    return with_substitutes(query, {name: f"from {schema}.{name}" for name in read})
