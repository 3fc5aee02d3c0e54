"""Workspaces with the loaded tables and the record alone, which build in a fraction of a second.

Loading, recovery and publishing are the real ones. A symbol's last price stands for its forecast.
"""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import NamedTuple
from unittest import mock

from support import publish_tables
from tailhouse.analytics.models.registry import MODELS
from tailhouse.assets.steps import prices as price_steps
from tailhouse.assets.steps.desks import files as desk_steps
from tailhouse.warehouse.access.readers import attach_read_only
from tailhouse.warehouse.building import build as building
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.catalog.catalog import Catalog
from tailhouse.warehouse.catalog.tables import RECORD_LAYER
from tailhouse.warehouse.loading import removal
from tailhouse.warehouse.storage import record, schema
from tailhouse.warehouse.storage.copies import RECORD_TABLES
from tailhouse.warehouse.storage.integrity import DamagedDatabaseError
from tailhouse.warehouse.workspace import Workspace

STEPS = [*price_steps.STEPS, *desk_steps.STEPS]
HEADERS, BLOCK = 3 * 4096, 256 * 1024
FORECASTS = """
insert into published_forecasts by name
select * from (
    select symbol, 'loss' as tail, 'last' as model, 0.99 as confidence, max(date) as as_of,
        arg_max(price, date) as value_at_risk, $build_id as build_id, $now as published_at
    from prices group by symbol
) anti join published_forecasts using (symbol, as_of)
"""
RISK = """
insert into published_risk by name
select $build_id as build_id, symbol, 'loss' as tail, max(date) as as_of from prices group by symbol
"""
HEADLINE = "insert into internal.published_headlines values ($build_id, 'last', 'default')"
# The lock that DuckDB takes to write, without the time that importing it costs.
LOCKER = """
import fcntl, sys
files = [open(path, "r+b") for path in sys.argv[1:]]
for file in files:
    fcntl.lockf(file, fcntl.LOCK_EX)
print(flush=True)
sys.stdin.read()
"""


class Holdings(NamedTuple):
    builds: set
    forecasts: set
    loads: list
    prices: dict


@cache
def small_catalog():
    tables = builtin_catalog().values()
    kept = [
        table
        for table in tables
        if any(table.name in step.tables for step in STEPS)
        or (table.layer == RECORD_LAYER and not table.query)
        or table.name in RECORD_TABLES
    ]
    return Catalog(replace(table, checks=()) for table in kept)


@contextmanager
def opened(workspace, notices=None, **request):
    progress = Progress()
    progress.notice = (notices if notices is not None else []).append
    with (
        mock.patch.object(building, "workspace_catalog", lambda *_: small_catalog()),
        mock.patch.object(schema, "builtin_macros", list),
        mock.patch.multiple(
            record,
            _NEW_FORECASTS=FORECASTS,
            _NEW_RISK=RISK,
            _NEW_LIMITS="select $build_id",
            _NEW_HEADLINE=HEADLINE,
            _FILE_HASHES={},
        ),
        building.open_build(
            workspace, Request(**request), progress, python_steps=STEPS, model_names=MODELS
        ) as running,
    ):
        yield running


def build(workspace, *paths, publishes=True, **request):
    """As the command does, with its second try. Returns what it said."""
    notices = []

    def attempt():
        with opened(workspace, notices, paths=paths, **request) as running:
            for step in STEPS if running.settings.desks else price_steps.STEPS:
                run_step(running, step)
            if publishes and not record.is_published(running.connection, workspace, notices.append):
                publish_tables(running)

    try:
        attempt()
    except DamagedDatabaseError:
        attempt()
    return "\n".join(notices)


def remove(workspace, *names):
    with opened(workspace) as running:
        removal.remove(running.connection, workspace, names=names)
    return build(workspace)


def write_prices(path, **days):
    """Each symbol's price on a day of January 2024 is 100 plus that day."""
    rows = [f"2024-01-{day:02},{name},{100 + day}\n" for name in days for day in days[name]]
    path.write_text("date,symbol,close\n" + "".join(rows))
    return path


def holdings(path):
    with attach_read_only(path) as connection:

        def rows(query):
            return connection.execute(query).fetchall()

        prices = rows("select symbol, day(date), price from prices")
        return Holdings(
            set(rows("select * exclude (build_id) from builds")),
            set(rows("from published_forecasts")),
            rows("from internal.journal order by number"),
            {(symbol, day): price for symbol, day, price in prices},
        )


def copy_of(workspace, folder):
    return Workspace(shutil.copytree(workspace.home, folder))


def files_of(workspace):
    paths = [path for path in workspace.home.rglob("*") if path.is_file()]
    return {path: path.read_bytes() for path in paths if path != workspace.lock_file}


def put(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    shutil.copyfile(source, target)


def scribble(path, offset=0, junk=b"\xfe" * 64):
    path.chmod(0o644)
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(junk)


def scribble_on_table(path, table):
    with attach_read_only(path) as connection:
        sql = "select max(block_id) from pragma_storage_info(?)"
        ((block,),) = connection.execute(sql, [table]).fetchall()
    scribble(path, HEADERS + block * BLOCK + 100)


@contextmanager
def locked(*paths):
    for path in paths:
        path.chmod(0o644)
    command = [sys.executable, "-S", "-c", LOCKER, *paths]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        assert client.stdout.readline()
        yield
