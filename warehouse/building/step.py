"""A step makes one or more tables. There are four kinds, and the runner knows each."""

import datetime
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...analytics.numerics.source_hash import source_hash
from ..catalog.tables import Table, catalog, digest, settings_in, tables_in
from ..settings import Settings
from ..storage.fingerprints import view_versions
from .rows import Rows

if TYPE_CHECKING:
    from .build import Build


@dataclass(frozen=True)
class Job:
    """All that a computation may use. It can be sent to another process."""

    inputs: Mapping[str, pa.Table]
    settings: Settings  # holds only those that the step declares
    symbol: str = ""  # in a SeriesStep
    home: Path = Path()  # in a WholeStep: the workspace, which its files are relative to

    def __reduce__(self) -> tuple[object, ...]:
        # A slice would be pickled with the whole batch of symbols that it was cut from.
        own = {name: rows.take(np.arange(len(rows))) for name, rows in self.inputs.items()}
        return Job, (own, self.settings, self.symbol, self.home)


@dataclass(frozen=True)
class Since:
    """Rows that replace only the symbol's rows from this `as_of` date on."""

    as_of: datetime.date
    rows: Rows


Results = Mapping[str, Rows | Since]


@dataclass(frozen=True, kw_only=True)
class Step:
    tables: tuple[str, ...]
    # Queries by name. They are also where the step's dependencies come from.
    inputs: Mapping[str, str] = field(default_factory=dict)
    # Dotted names of the settings that its Python reads. Those in its SQL are found there.
    settings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.tables[0]

    @property
    def outputs(self) -> list[Table]:
        return [catalog()[name] for name in self.tables]

    @cached_property
    def reads(self) -> list[str]:
        named = {name for query in self.inputs.values() for name in tables_in(query)}
        return sorted(named - set(self.tables))

    @cached_property
    def code_version(self) -> str:
        layouts = [table.version for table in self.outputs]
        code = [source_hash(inspect.getfile(function)) for function in self._functions()]
        return digest(layouts, dict(self.inputs), view_versions(self.reads), code)

    def recipe(self, settings: Settings) -> str:
        """A hash of the code and settings, which with the inputs decide the rows."""
        in_sql = [name for query in self.inputs.values() for name in settings_in(query)]
        return digest(
            self.code_version, [settings.value(name) for name in (*self.settings, *in_sql)]
        )

    def _functions(self) -> list[Callable[..., object]]:
        return [value for value in vars(self).values() if inspect.isfunction(value)]


@dataclass(frozen=True, kw_only=True)
class SqlStep(Step):
    """A table or view whose file holds its query."""


@dataclass(frozen=True, kw_only=True)
class SeriesStep(Step):
    """Computes each symbol on its own, in parallel, and only if its inputs changed.

    An input with a `symbol` column is cut down to the job's symbol. An input may read the step's
    own tables to resume from them; it is empty when the code or settings have changed.
    """

    compute: Callable[[Job], Results]
    # How many symbols' inputs are read at once; lower it where they are large.
    batch_size: int = 32


@dataclass(frozen=True, kw_only=True)
class WholeStep(Step):
    """Computes its tables in one go, whenever any input changed."""

    compute: Callable[[Job], Mapping[str, Rows]]
    # Files that it reads, relative to the workspace. Their content counts as an input.
    files: Callable[[Settings], list[str]] | None = None


@dataclass(frozen=True, kw_only=True)
class SourceStep(Step):
    """Runs in every build, and writes its own tables inside the runner's transaction."""

    load: Callable[["Build"], None]
