"""A workspace's steps, in an order that runs each after those it reads."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter

from ..catalog.catalog import Catalog
from ..catalog.parsing import parse
from ..catalog.tables import BUILTIN_SCHEMA, Table, in_schema
from ..catalog.user_queries import matching_files
from ..digests import digest
from .code_hashes import code_hash, library_version
from .step import SeriesStep, SqlStep, Step, WholeStep

_DAILY_LAYERS = ("inputs", "returns", "portfolios", "history", "backtests", "desks", "risk")


class Pipeline:
    """The steps that Python supplies, and one for each table or view that has a query."""

    def __init__(self, catalog: Catalog, python_steps: Iterable[Step]) -> None:
        self.catalog = catalog
        steps: list[Step] = [_sql_step(table) for table in catalog.values() if table.query]
        steps += [_on_our_tables(s, catalog) if catalog.displaced else s for s in python_steps]
        # The record's tables have no step: a build writes them as it publishes.
        self.maker = {table: step for step in steps for table in step.tables}
        graph = {step.name: [each.name for each in self.makers(step.reads)] for step in steps}
        self.steps = [self.maker[name] for name in TopologicalSorter(graph).static_order()]

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def outputs(self, step: Step) -> list[Table]:
        return [self.catalog[name] for name in step.tables]

    def makers(self, tables: Iterable[str]) -> list[Step]:
        return [self.maker[name] for name in tables if name in self.maker]

    def upstream(self, tables: Iterable[str]) -> list[Step]:
        """The steps that make these tables, and all that those read, in order."""
        wanted, found = set(tables), []
        for step in reversed(self.steps):
            if not wanted.isdisjoint(step.tables):
                wanted.update(step.reads)
                found.append(step)
        return found[::-1]

    def is_internal(self, step: Step) -> bool:
        """Such a step is no asset. It runs as a part of the steps that read it."""
        return all(table.is_internal for table in self.outputs(step))

    def hidden_steps(self, step: Step) -> list[Step]:
        """The internal steps that run as a part of this one, each after those that it reads."""
        found = {}
        for earlier in filter(self.is_internal, self.makers(step.reads)):
            found |= {each.name: each for each in (*self.hidden_steps(earlier), earlier)}
        return list(found.values())

    def is_by_symbol(self, step: Step) -> bool:
        is_by_query = isinstance(step, SqlStep) and self.catalog[step.name].is_by_symbol
        return is_by_query or isinstance(step, SeriesStep)

    def code_version(self, step: Step) -> str:
        """A hash of the step's own code and SQL, with that of the views that it reads."""
        views = [each for each in self.catalog.through_views(step.reads) if each.is_view]
        return digest(
            [table.version for table in (*self.outputs(step), *views)],
            {name: parse(query).meaning for name, query in step.inputs.items()},
            library_version("duckdb"),
            code_hash(step.compute) if isinstance(step, SeriesStep | WholeStep) else None,
        )

    @cached_property
    def daily_tables(self) -> frozenset[str]:
        """What the light job builds: the prices, the portfolios, the history, the backtests, all
        that they read, and the user's tables that need nothing else.
        """
        ours = [name for name, table in self.catalog.items() if table.layer in _DAILY_LAYERS]
        wanted = {name for step in self.upstream(ours) for name in step.tables}
        for step in self.steps:
            is_ready = all(earlier.name in wanted for earlier in self.makers(step.reads))
            if self.catalog[step.name].is_users and is_ready:
                wanted.add(step.name)
        return frozenset(wanted)


def _sql_step(table: Table) -> SqlStep:
    return SqlStep(
        tables=(table.name,),
        inputs={"rows": table.query},
        files=lambda settings: matching_files(table.files),
    )


def _on_our_tables(step: Step, catalog: Catalog) -> Step:
    """It reads and writes ours, where users' tables have their names."""
    inputs = {
        name: in_schema(query, catalog.displaced, BUILTIN_SCHEMA)
        for name, query in step.inputs.items()
    }
    return replace(
        step, tables=tuple(catalog.ours(name).name for name in step.tables), inputs=inputs
    )
