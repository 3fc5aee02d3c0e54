"""Where one workspace lies, and what its tables and checks are called in a Dagster project."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import dagster as dg

from ..warehouse.building.pipeline import Pipeline
from ..warehouse.catalog.tables import USER_LAYER, Check, Table
from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .lineage import asset_parents
from .pipeline import builtin_pipeline, workspace_pipeline

_WELL_FORMED = "well_formed"


class ShownCheck(NamedTuple):
    """An asset check, and the checks of the engine that it stands for."""

    key: dg.AssetCheckKey
    table: Table  # whose rows they read
    parts: list[Check]

    @property
    def is_blocking(self) -> bool:
        return self.parts[0].is_blocking


@dataclass(frozen=True)
class Embedding:
    home: Path | None = None  # None leaves it to $TAILHOUSE_HOME, whenever it is needed
    prefix: tuple[str, ...] = ()

    @property
    def workspace(self) -> Workspace:
        return Workspace.locate(self.home)

    @cached_property
    def pipeline(self) -> Pipeline:
        """As the definitions were loaded."""
        try:
            return workspace_pipeline(self.workspace)
        except TailhouseError as error:
            # The UI and the sensors stay up, and each run fails with this same message.
            logging.getLogger(__name__).warning("The workspace's own SQL is not shown. %s", error)
            return builtin_pipeline()

    @cached_property
    def parents(self) -> dict[str, list[str]]:
        """Those of each asset. An asset comes after its parents."""
        return asset_parents(self.pipeline)

    def name(self, plain: str) -> str:
        """That of a job, sensor, schedule, resource, op or group."""
        return re.sub(r"\W", "_", "_".join([*self.prefix, plain]), flags=re.ASCII)

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, *_key_path(asset)])

    def checks(self, asset: str) -> Iterator[ShownCheck]:
        """Its own; for a view, also those written for the internal tables that it shows."""
        catalog, key = self.pipeline.catalog, self.key(asset)
        if not (table := catalog.get(asset)):
            return
        shown: dict[str, ShownCheck] = {}
        for check in table.checks:
            name = check.name if check.path else _WELL_FORMED
            own = shown.setdefault(name, ShownCheck(dg.AssetCheckKey(key, name), table, []))
            own.parts.append(check)
        yield from shown.values()
        for source in (catalog[name] for name in table.reads if table.is_view):
            for check in (check for check in source.checks if source.is_internal and check.path):
                name = f"{source.name.partition('.')[2]}_{check.name}"
                yield ShownCheck(dg.AssetCheckKey(key, name), source, [check])


@cache
def _key_path(name: str) -> list[str]:
    """A table's name, with a prefix if Dagster keeps that name for itself, as it does `config`."""
    if "." in name:
        return name.split(".")
    try:
        dg.op(name=name)(lambda: None)  # as it would be refused for an input or output
    except dg.DagsterInvalidDefinitionError:
        return [USER_LAYER, name]
    return [name]
