import os
import tomllib

import pytest

import support
from tailhouse.assets.pipeline import builtin_pipeline, open_build
from tailhouse.warehouse.building.checks import run_warning_check
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.loading.removal import remove


class Desk(Progress):
    """A workspace on which only the steps about prices are run."""

    def __init__(self, build, folder):
        self.build, self.folder = build, folder
        self.workspace = build.workspace
        self.notices = []
        self._clock = 1_600_000_000

    def notice(self, message):
        self.notices.append(message)

    def write(self, name, prices, folder=None):
        """`prices` is the file's text, or each symbol's prices by day of January 2024."""
        if not isinstance(prices, str):
            rows = [f"2024-01-{d:02},{s},{p}\n" for s in prices for d, p in prices[s].items()]
            prices = "date,symbol,close\n" + "".join(rows)
        path = (folder or self.folder) / name
        path.write_text(prices, encoding="utf-8")
        self._clock += 1
        os.utime(path, (self._clock, self._clock))
        return path

    def drop(self, name, prices):
        return self.write(name, prices, self.workspace.inbox)

    def configure(self, settings):
        self.build.settings = type(self.build.settings).model_validate(tomllib.loads(settings))

    def run(self, *names):
        self.build.outcomes.clear()
        self.build.progress, self.notices = self, []
        changes = [run_step(self.build, step) for step in builtin_pipeline() if step.name in names]
        return any(changes)

    def load(self, *paths, **reading):
        self.build.request = Request(paths=paths, reading=reading)
        return self.run("prices")

    def remove(self, *names):
        remove(self.build.connection, self.workspace, names=names)

    def rows(self, query):
        return self.build.connection.execute(query).fetchall()

    def prices(self):
        found = {}
        for symbol, day, price in self.rows(
            "select symbol, day(date), price from prices order by 1, date"
        ):
            found.setdefault(symbol, {})[day] = price
        return found

    def files(self):
        return self.rows("select name, status from price_files order by load_number, name")

    def warnings(self, name):
        table, build = builtin_catalog()[name], self.build
        return [
            message
            for check in table.checks
            if not check.is_blocking
            for message in run_warning_check(build, table, check).first_messages()
        ]


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Making every table takes longer than most of these tests."""
    workspace = support.prepare(tmp_path_factory.mktemp("empty"))
    with open_build(workspace, Request(), Progress()) as build:
        build.connection.execute("checkpoint")
    return workspace.build_database.read_bytes()


@pytest.fixture
def desk(tmp_path, empty_database):
    workspace = support.prepare(tmp_path / "home")
    workspace.build_database.write_bytes(empty_database)
    with open_build(workspace, Request(), Progress()) as build:
        yield Desk(build, tmp_path)
