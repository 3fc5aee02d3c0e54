"""The record of builds, and of the forecasts that each one published."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb

from ..access.readers import attach_read_only
from ..duck import Connection, fetch_rows, scalar, transaction
from ..errors import TailhouseError
from ..files import sync_folder
from ..settings import Settings
from ..workspace import Workspace
from .fingerprints import utc_now

_NEW_FORECASTS = """
insert into published_forecasts by name
select symbol, tail, model, confidence, as_of, value_at_risk, expected_shortfall, position,
    value_at_risk_exact_amount, expected_shortfall_exact_amount,
    $build_id as build_id, $now as published_at
from latest_risk
anti join published_forecasts using (symbol, tail, model, confidence, as_of)
where is_headline and value_at_risk is not null
order by all
"""
_NEW_HEADLINE = """
insert into internal.published_headlines by name
select $build_id as build_id, model, basis
from internal.headline
where model in (select model from internal.latest_forecasts where is_headline)
"""
_PRICES = """
select count(*) as prices, count(distinct symbol) as symbols, max(date) as last_date,
    (select max(load_number) from price_files) as last_load_number,
    (select output_hash from internal.fingerprints where table_name = 'prices' and part = '')
        as hash
from prices
"""
_STATE = """
select count(*), sum(hash(table_name, part, input_hash, output_hash)) from internal.fingerprints
"""


def record_start(
    connection: Connection, settings: Settings, paths: Sequence[Path], run_id: str | None
) -> int:
    """A build counts as interrupted until it says otherwise, so a killed one needs no last word."""
    return scalar(
        connection,
        """
        insert into builds by name
        select coalesce(max(build_id), 0) + 1 as build_id, ? as started_at, ? as tailhouse_version,
            ? as run_id, ? as settings, ? as inputs, 'interrupted' as outcome
        from builds
        returning build_id
        """,
        [
            utc_now(),
            version("tailhouse"),
            run_id,
            settings.model_dump_json(),
            _inputs(connection, paths),
        ],
    )


def record_end(connection: Connection, build_id: int, outcome: str, message: str | None) -> None:
    """Say how a build ended."""
    connection.execute(
        "update builds set finished_at = ?, outcome = ?, message = ? where build_id = ?",
        [utc_now(), outcome, message, build_id],
    )


def announce_publication(workspace: Workspace, build_id: int) -> None:
    """Until `confirm_publication`, what the record says of this build may be taken back."""
    workspace.publishing_marker.write_text(str(build_id), encoding="ascii")
    sync_folder(workspace.private)


def record_publication(connection: Connection, build_id: int, paths: Sequence[Path]) -> None:
    """Write what the published copy must say of itself. The caller holds a transaction."""
    connection.execute(_NEW_FORECASTS, {"build_id": build_id, "now": utc_now()})
    connection.execute(_NEW_HEADLINE, {"build_id": build_id})
    connection.execute(
        "update builds set inputs = ? where build_id = ?", [_inputs(connection, paths), build_id]
    )
    record_end(connection, build_id, "published", None)


def confirm_publication(workspace: Workspace) -> None:
    """The published file has been replaced, so the record stands."""
    workspace.publishing_marker.unlink(missing_ok=True)


def settle_publication(connection: Connection, workspace: Workspace) -> None:
    """After a build that stopped while publishing, take back what never reached the public."""
    if not workspace.publishing_marker.exists():
        return
    build_id = int(workspace.publishing_marker.read_text(encoding="ascii") or 0)
    if not _ask_published(workspace, "select 1 from builds where build_id = ?", build_id):
        with transaction(connection):
            for table in ("published_forecasts", "internal.published_headlines"):
                connection.execute(f"delete from {table} where build_id = ?", [build_id])
            connection.execute(
                "update builds set outcome = 'interrupted', finished_at = null where build_id = ?",
                [build_id],
            )
    confirm_publication(workspace)


def is_published(connection: Connection, workspace: Workspace) -> bool:
    """Whether the published file holds the same rows as the build database."""
    return _ask_published(workspace, _STATE) == connection.execute(_STATE).fetchall()


def _inputs(connection: Connection, paths: Sequence[Path]) -> str:
    (prices,) = fetch_rows(connection, _PRICES)
    return json.dumps({"files": [str(path) for path in paths], **prices}, default=str)


def _ask_published(workspace: Workspace, query: str, *parameters: Any) -> list[Any] | None:
    try:
        with attach_read_only(workspace.published) as published:
            return published.execute(query, parameters).fetchall()
    except (TailhouseError, duckdb.Error):
        return None
