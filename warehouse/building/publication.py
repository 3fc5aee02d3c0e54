"""How a build ends: every blocking check, the record, and then the published file."""

from collections.abc import Callable

from ..duck import transaction
from ..storage import record
from ..storage.integrity import block_count
from ..storage.publish import publish
from ..storage.schema import has_emptied_tables, mark_tables_filled
from .alerts import run_warning_checks, write_alerts
from .build import Build
from .checks import require_checks
from .results import write_results
from .step_runner import run_step
from .table_status import write_table_status


def seal_tables(build: Build) -> int:
    """Leave the build database closed, and as it will be published. Return its count of blocks.

    It raises if any stored row fails a blocking check.
    """
    workspace, catalog = build.workspace, build.catalog
    tables = catalog.values()
    _fill_new_tables(build)
    of_record = [table for table in tables if catalog.reads_record([table.name])]
    require_checks(build, [table for table in tables if table not in of_record])
    write_table_status(build)
    build_id = build.start()
    record.announce_publication(workspace, build_id)
    with transaction(build.connection):
        record.record_publication(build.connection, build_id, build.request.paths)
        findings = run_warning_checks(build)
        write_alerts(build, findings)
        require_checks(build, of_record)
        write_results(build, findings)
    # Without the checkpoint, the copy would lack the rows that are still in the log.
    build.connection.execute("checkpoint")
    blocks = block_count(build.connection)
    build.disconnect()
    return blocks


def publish_sealed(build: Build, blocks: int, at_once: Callable[[], object]) -> None:
    """From the moment that readers see the file, a Ctrl-C finds it published and `at_once` done."""

    def once_replaced() -> None:
        build.is_published = True
        at_once()

    publish(build.workspace, blocks, once_replaced)
    record.confirm_publication(build.workspace)


def _fill_new_tables(build: Build) -> None:
    """A run of some assets must not publish others empty: after an upgrade, or a user's new one."""
    if has_emptied_tables(build.fingerprints):
        for step in build.pipeline:
            run_step(build, step)
        mark_tables_filled(build.fingerprints)
    names = [name for name, table in build.catalog.items() if table.is_users and not table.is_view]
    for step in build.pipeline.makers(name for name in names if not build.fingerprints[name]):
        run_step(build, step)
