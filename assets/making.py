"""Makes one op's assets: its step, its checks, the record of a failure, and publishing."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..warehouse.building.build import Build
from ..warehouse.building.checks import CheckFailedError, require_check, warning_messages
from ..warehouse.building.freshness import data_version
from ..warehouse.building.step import Step
from ..warehouse.building.step_runner import run_step, run_upstream
from ..warehouse.catalog.parsing import parse
from ..warehouse.catalog.tables import Check, Table
from ..warehouse.errors import TailhouseError
from .asset_data import Checked, Materialized, Selection
from .finalize import publish_with_report, write_report_or_warn
from .lineage import REPORT, WAREHOUSE, hidden_steps, record_parents
from .metadata import table_metadata
from .outline import public_tables, shown_checks


class AssetMaker:
    """Runs ops on one build, in whatever order and selection it is given them."""

    def __init__(self, build: Build) -> None:
        self._build = build
        self._done: set[str] = set()
        self._has_drawn = False
        self._report: Path | None = None

    def make(self, op: str, selection: Selection) -> Iterator[Materialized | Checked]:
        build = self._build
        if isinstance(build.failure, KeyboardInterrupt):
            raise build.failure
        if build.failure:
            raise TailhouseError(f"Not run, since the build has failed: {build.failure}")
        try:
            build.progress.step(op)
            build.start(selection.run_id)
            # The graph leaves implied edges out, so Dagster may start with a table's reader.
            build.selected_tables = set(selection.assets)
            yield from self._results(op, selection)
            self._done.add(op)
            # Within the run, so that a run shown as successful has already been published.
            if not build.is_published and self._done >= selection.ops:
                publish_with_report(build)
        except GeneratorExit:
            raise
        except BaseException as error:
            failure = build.fail(error)
            if isinstance(failure, CheckFailedError):
                yield from self._failed_check(op, selection, failure)
            raise failure from failure.__cause__

    def _tables(self, op: str) -> list[Table]:
        pipeline = self._build.pipeline
        if op in pipeline.maker:
            return public_tables(pipeline, pipeline.maker[op])
        return [
            pipeline.catalog[name] for name in record_parents(pipeline.catalog) if op == WAREHOUSE
        ]

    def _results(self, op: str, selection: Selection) -> Iterator[Materialized | Checked]:
        build, steps, file = self._build, [], None
        if op == REPORT:
            file = self._report if self._has_drawn else write_report_or_warn(build)
        elif op == WAREHOUSE:
            if not build.is_published:
                self._report, self._has_drawn = publish_with_report(build), True
            file = build.workspace.published
        else:
            run_step(build, step := build.pipeline.maker[op])
            # A view computes nothing itself, so it speaks for the hidden steps behind it.
            steps = hidden_steps(build.pipeline, step) if build.catalog[op].is_view else [step]
        for table in self._tables(op):
            if table.name in selection.assets:
                yield self._materialized(table, steps)
            for name, checked, check in shown_checks(build.catalog, table):
                if (table.name, name) in selection.checks:
                    yield Checked(table.name, name, check.is_blocking, self._run(checked, check))
        if file and op in selection.assets:
            yield self._written(op, file)

    def _materialized(self, table: Table, steps: Sequence[Step]) -> Materialized:
        build = self._build
        metadata = table_metadata(build.connection, table)
        counts = [build.outcomes[step.name].series_computed for step in steps]
        if known := [count for count in counts if count is not None]:
            metadata["series recomputed"] = max(known)
        is_record = build.catalog.reads_record([table.name])
        version = f"build {build.start()}" if is_record else data_version(build, table.name)
        return Materialized(table.name, metadata, version)

    def _written(self, asset: str, path: Path) -> Materialized:
        size = round(path.stat().st_size / 1e6, 1)
        return Materialized(
            asset, {"path": path, "megabytes": size}, f"build {self._build.start()}"
        )

    def _run(self, table: Table, check: Check) -> list[str]:
        """What a warning check has to say. A blocking one that fails raises."""
        build = self._build
        # A check may compare its table with one that the run has not reached yet.
        run_upstream(build, parse(check.query).tables)
        if check.is_blocking:
            require_check(build, table, check)
            return []
        problems = warning_messages(build, table, check)
        for problem in problems:
            build.progress.alert(problem)
        return problems

    def _failed_check(
        self, op: str, selection: Selection, error: CheckFailedError
    ) -> Iterator[Checked]:
        """The check that failed the build, if it is shown on one of this op's tables."""
        for table in self._tables(op):
            for name, checked, check in shown_checks(self._build.catalog, table):
                is_failed = (checked, check) == (error.table, error.check)
                if is_failed and (table.name, name) in selection.checks:
                    yield Checked(table.name, name, check.is_blocking, [str(error)])
