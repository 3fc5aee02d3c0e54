"""What Dagster is told of a build. All of it is read from the published file."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from ..report.files import is_report_current
from ..warehouse.access.readers import attach_read_only
from ..warehouse.duck import Connection, fetch_rows
from ..warehouse.storage.migrations import format_version, stored_format
from .embedding import Embedding, ShownCheck
from .lineage import REPORT, WAREHOUSE
from .metadata import table_metadata

AssetEvent = dg.AssetMaterialization | dg.AssetCheckEvaluation

_BUILT_AT = "built at"
_STEP_RUNS = """
select step_runs.*, run_id from internal.step_runs left join builds using (build_id)
"""


class Published:
    """One published file, as assets and checks."""

    def __init__(self, embedding: Embedding, connection: Connection) -> None:
        self._embedding, self._connection = embedding, connection
        runs = {row["table_name"]: row for row in fetch_rows(connection, _STEP_RUNS)}
        runs[WAREHOUSE] = runs["builds"]
        if is_report_current(embedding.workspace):
            runs[REPORT] = runs["builds"]
        # Of each asset that has been built, after those of its parents.
        self.step_runs = {name: runs[name] for name in embedding.parents if name in runs}
        self._results = {
            (row["table_name"], row["check_name"]): row
            for row in fetch_rows(connection, "from internal.check_results")
        }

    def built_at(self, asset: str) -> dg.MetadataValue:
        moment = self.step_runs[asset]["built_at"]
        return dg.MetadataValue.timestamp(moment.replace(tzinfo=datetime.UTC))

    def metadata(self, asset: str) -> dict[str, Any]:
        run, workspace = self.step_runs[asset], self._embedding.workspace
        if table := self._embedding.pipeline.catalog.get(asset):
            own = table_metadata(self._connection, table)
        else:
            path = workspace.published if asset == WAREHOUSE else workspace.report
            own = {"path": path, "megabytes": round(path.stat().st_size / 1e6, 1)}
        work = {
            "series recomputed": run["series_computed"],
            "seconds": run["seconds"] and round(run["seconds"], 3),
            "build": run["build_id"],
            _BUILT_AT: self.built_at(asset),
        }
        return own | {name: value for name, value in work.items() if value is not None}

    def materialization(self, asset: str) -> dg.AssetMaterialization:
        return dg.AssetMaterialization(
            self._embedding.key(asset),
            metadata=self.metadata(asset),
            tags={"dagster/data_version": self.step_runs[asset]["data_version"]},
        )

    def check_outcomes(self, asset: str) -> Iterator[tuple[dg.AssetCheckKey, dict[str, Any]]]:
        """Leaves out a check that was written after this file was published."""
        for check in self._embedding.checks(asset):
            names = [(check.table.name, part.name) for part in check.parts]
            if all(name in self._results for name in names):
                found = [self._results[name] for name in names]
                problems = [problem for row in found for problem in row["problems"]]
                is_error = any(row["is_error"] for row in found)
                yield check.key, check_outcome(check, problems, is_error=is_error)


def check_outcome(check: ShownCheck, problems: list[str], *, is_error: bool) -> dict[str, Any]:
    """The arguments of a check's result in a run, and of its evaluation outside one."""
    return {
        "asset_key": check.key.asset_key,
        "check_name": check.key.name,
        "passed": not problems,
        "severity": dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
        "metadata": {"problems": dg.MetadataValue.json(problems)} if problems else {},
    }


@contextmanager
def open_published(embedding: Embedding) -> Iterator[Published]:
    with attach_read_only(embedding.workspace.published) as connection:
        yield Published(embedding, connection)


def unreported_events(
    embedding: Embedding, instance: dg.DagsterInstance
) -> tuple[list[AssetEvent], bool]:
    """Those of the builds that Dagster did not run, and whether that is all of them.

    It is not while one of its own runs has published and has yet to say so.
    """
    if stored_format(embedding.workspace.published) != format_version():
        return [], True
    events: list[AssetEvent] = []
    with open_published(embedding) as published:
        run_ids = {row["run_id"] for row in published.step_runs.values()} - {None}
        runs = {run_id: instance.get_run_by_id(run_id) for run_id in run_ids}
        under_way = {run_id for run_id, run in runs.items() if run and not run.is_finished}
        for asset, row in published.step_runs.items():
            last = instance.get_latest_materialization_event(embedding.key(asset))
            known = last and last.asset_materialization
            is_known = known and known.metadata.get(_BUILT_AT) == published.built_at(asset)
            if not (is_known or row["run_id"] in under_way):
                events.append(published.materialization(asset))
                outcomes = published.check_outcomes(asset)
                events += [dg.AssetCheckEvaluation(**outcome) for _, outcome in outcomes]
    return events, not under_way
