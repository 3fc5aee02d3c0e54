"""Makes Dagster's SQLite run history cheap to write, with the same rows in it.

All this replaces private names. Where another Dagster lacks one, it is only slower.
"""

import importlib
import logging
import pkgutil
import sqlite3
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest.mock import patch

import sqlalchemy
import sqlalchemy.event

_EVENT_MODULE = "dagster._core.storage.event_log.sqlite.sqlite_event_log"
# Each makes a new engine for every event, and so compiles its SQL and opens its file again.
_STORAGE_MODULES = (
    _EVENT_MODULE,
    "dagster._core.storage.runs.sqlite.sqlite_run_storage",
    "dagster._core.storage.schedules.sqlite.sqlite_schedule_storage",
)
_EVENT_LOG = f"{_EVENT_MODULE}.SqliteEventLogStorage"
# Dagster asks these about its tables for every event. A yes holds until the next migration.
_LAYOUT_QUESTIONS = ("has_table", "has_secondary_index", "_has_asset_key_col_on_connection")
_POOL = "run_log"
# A pool logs the traceback of a Ctrl-C that reaches it, and then passes the Ctrl-C on.
logging.getLogger(f"sqlalchemy.pool.impl.QueuePool.{_POOL}").disabled = True


def load_run_log() -> None:
    """Import now what Dagster would import when it first opens the history."""
    for module in _STORAGE_MODULES:
        with suppress(ImportError):
            importlib.import_module(module)


@contextmanager
def quick_run_log() -> Iterator[None]:
    """Spares Dagster the work that it would repeat for each event or file."""
    with ExitStack() as patches:

        def wrap(name: str, wrapper: Callable[[Any], Any]) -> None:
            with suppress(AttributeError, ImportError):
                patches.enter_context(patch(name, wrapper(pkgutil.resolve_name(name))))

        kept_engine, records = patches.enter_context(_kept_engines()), _AssetRecords()
        for module in _STORAGE_MODULES:
            wrap(f"{module}.create_engine", lambda _: kept_engine)
        for question in _LAYOUT_QUESTIONS:
            wrap(f"{_EVENT_LOG}.{question}", _asked_once(lambda log, *rest: (log, rest[-1])))
        # Each file's opening would run all the migrations' scripts, to learn which is the last.
        wrap("alembic.script.ScriptDirectory.from_config", _asked_once(_scripts_of))
        wrap(f"{_EVENT_LOG}.store_event", records.watching)
        wrap(f"{_EVENT_LOG}.get_asset_records", records.remembering)
        yield


def _scripts_of(config: Any) -> str:
    return config.get_main_option("script_location")


def _asked_once(key_of: Callable[..., Hashable]) -> Callable[[Any], Any]:
    def wrapper(ask: Callable[..., Any]) -> Callable[..., Any]:
        answers = {}

        def answer(*given: Any, **named: Any) -> Any:
            if not answers.get(key := key_of(*given, *named.values())):
                answers[key] = ask(*given, **named)
            return answers[key]

        return answer

    return wrapper


class _AssetRecords:
    """Dagster reads an asset's record again for each of its checks, and for each of its readers.

    Those of the assets that this run has written to are kept, until it writes to them again.
    """

    def __init__(self) -> None:
        self._known: dict[tuple[object, object], Any] = {}

    def watching(self, store_event: Callable[..., None]) -> Callable[..., None]:
        def store(log: object, event: Any) -> None:
            store_event(log, event)
            if event.dagster_event and (asset := event.dagster_event.asset_key):
                self._known[log, asset] = None

        return store

    def remembering(self, get_records: Callable[..., Any]) -> Callable[..., Any]:
        def get(log: object, asset_keys: Any = None) -> Any:
            if len(asset_keys or ()) != 1 or (key := (log, *asset_keys)) not in self._known:
                return get_records(log, asset_keys)
            self._known[key] = self._known[key] or get_records(log, asset_keys)
            return list(self._known[key])

        return get


@contextmanager
def _kept_engines() -> Iterator[Callable[..., sqlalchemy.Engine]]:
    """One engine, with open connections, for each of the history's files."""
    engines: dict[str, sqlalchemy.Engine] = {}

    def kept_engine(url: str, poolclass: object = None, **options: Any) -> sqlalchemy.Engine:
        if url not in engines:
            engine = engines[url] = sqlalchemy.create_engine(
                url, pool_logging_name=_POOL, **options
            )
            sqlalchemy.event.listen(engine, "checkout", _spare_syncs)
            engine.dispose = lambda close=True: None  # Dagster calls it after each event
        return engines[url]

    try:
        yield kept_engine
    finally:
        for engine in engines.values():
            engine.pool.dispose()


def _spare_syncs(connection: sqlite3.Connection, record: Any, proxy: object) -> None:
    """With a write-ahead log, a power cut may then lose the last events, and cannot damage it."""
    if record.info.get("is_quick"):
        return
    with suppress(sqlite3.Error):  # Dagster meets the same error next, and reports it
        if connection.execute("pragma page_count").fetchone() == (0,):
            connection.execute("pragma journal_mode = wal")  # as Dagster does, after its tables
        if connection.execute("pragma journal_mode").fetchone() == ("wal",):
            connection.execute("pragma synchronous = normal")
            record.info["is_quick"] = True
