"""The record of builds, and of the forecasts that each one published."""

import json
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

import duckdb

from ..access.readers import attach_read_only
from ..duck import Connection, fetch_rows, scalar, transaction
from ..errors import TailhouseError
from ..files import log_of, sync_file, sync_folder
from ..settings import Settings
from ..workspace import Workspace
from .copies import read_copy
from .fingerprints import utc_now
from .integrity import has_sound_blocks, is_damage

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
_NEW_RISK = """
insert into published_risk by name
with latest as (
    select * exclude (build_id) from published_risk
    qualify row_number() over (partition by symbol, tail order by build_id desc) = 1
),
news as (
    select symbol, tail, as_of, value_at_risk_exact_amount, expected_shortfall_exact_amount,
        limit_used
    from headline_risk
    where value_at_risk_exact_amount is not null or symbol in (select symbol from latest)
    except from latest
)
select $build_id as build_id, * from news order by all
"""
_NEW_LIMITS = """
insert into internal.published_limits by name
with latest as (
    select * exclude (build_id) from internal.published_limits
    qualify row_number() over (partition by measure, symbol order by build_id desc) = 1
)
select $build_id as build_id, * from (
    select measure, symbol, as_of, is_exceeded from limits where is_exceeded is not null
    except from latest
)
order by all
"""
_PUBLISHED = (
    *("published_forecasts", "published_risk"),
    *("internal.published_limits", "internal.published_headlines"),
)
_FILE_HASHES = {
    "holdings": "select unnest(names), unnest(hashes) from internal.holdings_sources order by all",
    "desks": "select file, sha256 from internal.desk_files order by all",
    "events": "select file, sha256 from internal.event_files",
    "forecasts": "select file, sha256 from internal.forecast_files order by all",
}
_NEW_HEADLINE = """
insert into internal.published_headlines by name
select $build_id as build_id, model, basis
from internal.headline
where model in (select model from internal.latest_forecasts where is_headline)
"""
_PRICES = """
select count(*) as prices, count(distinct symbol) as symbols, max(date) as last_date,
    (select max(load_number) from price_files) as last_load_number,
    (select coalesce(max(number), 0) from internal.journal) as last_entry,
    (select output_hash from internal.fingerprints where table_name = 'prices' and part = '')
        as hash
from prices
"""
_STATE = """
select count(*), sum(hash(table_name, part, input_hash, output_hash)),
    (select count(*) from builds where outcome = 'published'),
    (select count(*) from published_forecasts),
    (select count(*) from prices)
from internal.fingerprints
"""
_LAST_BUILD = "select build_id, started_at, outcome from builds order by build_id desc limit 1"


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
    sync_file(workspace.publishing_marker)
    sync_folder(workspace.private)


def record_publication(connection: Connection, build_id: int, paths: Sequence[Path]) -> None:
    """Write what the published copy must say of itself. The caller holds a transaction."""
    connection.execute(_NEW_FORECASTS, {"build_id": build_id, "now": utc_now()})
    for news in (_NEW_RISK, _NEW_LIMITS, _NEW_HEADLINE):
        connection.execute(news, {"build_id": build_id})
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
    if build_id := _never_published(connection, workspace):
        with transaction(connection):
            for table in _PUBLISHED:
                connection.execute(f"delete from {table} where build_id = ?", [build_id])
            connection.execute(
                "update builds set outcome = 'interrupted', finished_at = null where build_id = ?",
                [build_id],
            )
    confirm_publication(workspace)


def _never_published(connection: Connection, workspace: Workspace) -> int | None:
    """The marked build, if the published file is just the one before it. In doubt, it stands."""
    last = connection.execute(_LAST_BUILD).fetchone()
    marked = workspace.publishing_marker.read_bytes()
    if not last or (str(last[0]).encode(), last[2]) != (marked, "published"):
        return None
    build_id, started_at, _ = last
    starts = connection.execute("select started_at from builds where outcome = 'published'")
    before = {start for (start,) in starts.fetchall()} - {started_at}
    is_next = read_copy(workspace, workspace.published).publications.keys() == before
    is_known = started_at in read_copy(workspace, workspace.record_copy).publications
    return build_id if is_next and not is_known else None


def is_published(
    connection: Connection, workspace: Workspace, notice: Callable[[str], None]
) -> bool:
    """Whether the published file holds the same rows as the build database, undamaged."""
    if log_of(workspace.published).exists():  # readers would see a client's changes
        return False
    state = connection.execute(_STATE).fetchall()
    try:
        with attach_read_only(workspace.published) as published:
            if published.execute(_STATE).fetchall() != state:
                return False
            if has_sound_blocks(published, workspace.published):
                return True
    except (TailhouseError, duckdb.Error) as error:
        if not is_damage(error):
            return False
    notice(f"Warning: {workspace.published} has damaged blocks; publishing it again.")
    return False


def _inputs(connection: Connection, paths: Sequence[Path]) -> str:
    (prices,) = fetch_rows(connection, _PRICES)
    hashes = {kind: dict(connection.execute(sql).fetchall()) for kind, sql in _FILE_HASHES.items()}
    return json.dumps({"files": [str(path) for path in paths], **prices, **hashes}, default=str)
