"""A set of tables and views, with the lineage that their queries give them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from ..errors import nearest
from .parsing import parse
from .sql_files import SqlFile, SqlFileError
from .tables import BUILTIN_SCHEMA, RECORD_LAYER, Check, Table, with_substitutes


class Catalog(Mapping[str, Table]):
    """Tables and views by name, each after those that its query reads."""

    def __init__(self, tables: Iterable[Table]) -> None:
        by_name = {table.name: table for table in tables}
        for table in by_name.values():
            for source in (table, *table.checks):
                for name in parse(source.query).tables:
                    if name not in by_name:
                        raise SqlFileError(source.path, no_such_table(name, by_name))
        order = TopologicalSorter({name: table.reads for name, table in by_name.items()})
        try:
            self._tables = {name: by_name[name] for name in order.static_order()}
        except CycleError as error:
            cycle = error.args[1][::-1]
            files = ", ".join(by_name[name].path.name for name in cycle[:-1])
            cause = f"these form a cycle: {' reads '.join(cycle)} ({files})."
            raise SqlFileError(by_name[cycle[0]].path, cause) from None

    def __getitem__(self, name: str) -> Table:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    @cached_property
    def displaced(self) -> list[str]:
        """The names of ours that users' tables have."""
        return [table.plain_name for table in self.values() if table.plain_name != table.name]

    def ours(self, name: str) -> Table:
        return self[f"{BUILTIN_SCHEMA}.{name}" if name in self.displaced else name]

    def through_views(self, names: Iterable[str]) -> list[Table]:
        """These tables and views, and all that the views among them read, at any depth."""
        reached, pending = set[str](), list(names)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                pending.extend(self[name].reads if self[name].is_view else ())
        return [self[name] for name in sorted(reached)]

    def stored_tables(self, names: Iterable[str]) -> list[Table]:
        """The tables that hold the rows behind these tables and views."""
        return [table for table in self.through_views(names) if not table.is_view]

    def reads_record(self, names: Iterable[str]) -> bool:
        """Whether some of their rows are written only as a build publishes."""
        return any(table.layer == RECORD_LAYER for table in self.stored_tables(names))

    def view_query(self, view: Table) -> str:
        """Its query with the views outside `main` written out.

        DuckDB before 1.5 looks for the tables of a view outside `main` in the client's default
        database. With two warehouses attached, it would read the other one's.
        """
        if view.is_users:
            return view.typed_select(f"({view.query}\n)")
        inner = [self[name] for name in view.reads if "." in name and self[name].is_view]
        substitutes = {each.name: self.view_query(each) for each in inner}
        return view.typed_select(f"({with_substitutes(view.query, substitutes)}\n)")


def no_such_table(name: str, known: Collection[str]) -> str:
    return f"there is no table {name!r}. {nearest(name, known)}"


def add_check(table: Table, file: SqlFile, name: str, files: tuple[str, ...] = ()) -> Table:
    """The table with the check that this file holds."""
    if not file.parsed().query:
        raise file.error("it holds no query.")
    if any(check.name == name for check in table.checks):
        raise file.error(f"{table.name} has a check named {name} already; rename the file.")
    check = Check(
        name=name,
        description=file.description,
        query=file.query,
        is_blocking=file.choice("severity", ("error", "warning")) == "error",
        judges_new_rows=file.choice("scope", ("table", "new_rows")) == "new_rows",
        path=file.path,
        files=files,
    )
    if check.judges_new_rows and (table.is_view or file.parsed().tables != (table.name,)):
        raise file.error("a check of new rows must read its own table alone, and that no view.")
    return replace(table, checks=(*table.checks, check))
