"""The published file as BI tools use it: from other processes, other versions, other languages."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import duckdb
import pandas as pd
import psutil
import pytest
import sqlalchemy

import support
from support import LIGHT, ROOT, build, prepare, publish_tables, query, simulated_prices, wait_until
from tailhouse.warehouse import TailhouseError, connect, engine
from tailhouse.warehouse.catalog.builtin import builtin_catalog

pytestmark = pytest.mark.system

CLIENTS = ROOT / ".venv" / "clients"

PYTHON_CLIENT = """
import json, sys, duckdb
config = {"autoinstall_known_extensions": False}
connection = duckdb.connect(sys.argv[1], read_only=True, config=config)
connection.execute("set enable_progress_bar = false")
counts = {name: connection.execute(f"from {name}").arrow().num_rows for name in sys.argv[2:]}
print(json.dumps([duckdb.__version__, counts]))
"""
NODE_CLIENT = """
const { DuckDBInstance } = require("@duckdb/node-api");
(async () => {
  const [path, ...names] = process.argv.slice(1);
  const options = { access_mode: "READ_ONLY", autoinstall_known_extensions: "false" };
  const connection = await (await DuckDBInstance.create(path, options)).connect();
  const counts = {};
  for (const name of names) {
    counts[name] = (await connection.runAndReadAll(`select * from ${name}`)).currentRowCount;
  }
  console.log(JSON.stringify(counts));
})();
"""
SQLALCHEMY_CLIENT = """
import json, sys, pandas, sqlalchemy
uri = f"duckdb:///{sys.argv[1]}?access_mode=read_only&autoinstall_known_extensions=false"
engine = sqlalchemy.create_engine(uri)
found, metadata = {}, sqlalchemy.MetaData()
# One of each kind by itself, and the rest together, which is twenty times as quick.
for schema, name in (None, "prices"), (None, "var_es_history"), ("internal", "forecasts"):
    sqlalchemy.Table(name, metadata, schema=schema, autoload_with=engine)
for schema in None, "internal":
    metadata.reflect(engine, schema=schema, views=True)
for name in sys.argv[2:]:
    table = metadata.tables[name]
    frame = pandas.read_sql(table.select().limit(5), engine)
    found[name] = [table.comment, [[c, table.c[c].comment] for c in frame.columns]]
print(json.dumps(found))
"""
LOOPING_READER = """
import os, pathlib, sys, duckdb
seen = set()
while not pathlib.Path(sys.argv[2]).exists():
    with duckdb.connect(sys.argv[1], read_only=True) as connection:
        state = connection.execute(
            "select (select max(date) from prices), (select max(date) from tail_samples),"
            " (select max(as_of) from latest_risk), (select max(as_of) from published_forecasts)"
        ).fetchone()
    assert len(set(state)) == 1, state
    if state not in seen:
        seen.add(state)
        # Not printed: a write that SIGSTOP interrupts can reach the pipe twice.
        pathlib.Path(sys.argv[2]).with_name(f"{os.getpid()}-saw-{len(seen)}").touch()
"""


def ask(command, home, names=None, **options):
    arguments = [*command, str(home / "warehouse.duckdb"), *(names or builtin_catalog())]
    result = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def counts(mixed_home):
    return {
        name: query(mixed_home, f"select count(*) as n from {name}")[0]["n"]
        for name in builtin_catalog()
    }


@pytest.mark.skipif(not (CLIENTS / "old").exists(), reason="`make test-system` installs DuckDB 1.2")
def test_duckdb_1_2_reads_every_table_and_view(mixed_home, counts):
    environment = os.environ | {"PYTHONPATH": str(CLIENTS / "old")}
    version, found = ask([sys.executable, "-c", PYTHON_CLIENT], mixed_home, env=environment)
    assert version.startswith("1.2") and found == counts


@pytest.mark.skipif(
    not (CLIENTS / "node_modules").exists(),
    reason="`make test-system` installs it where there is npm",
)
def test_node_reads_every_table_and_view(mixed_home, counts):
    assert ask(["node", "-e", NODE_CLIENT], mixed_home, cwd=CLIENTS) == counts


@pytest.mark.skipif(not (CLIENTS / "old").exists(), reason="`make test-system` installs DuckDB 1.2")
def test_a_view_of_one_attached_warehouse_never_reads_the_other(mixed_home, counts, tmp_path):
    build(tmp_path, simulated_prices(("OTHER",), days=30), LIGHT)
    script = PYTHON_CLIENT.replace(
        "counts =",
        f"connection.execute(\"attach '{mixed_home}/warehouse.duckdb' as second (read_only)\")\n"
        "counts =",
    ).replace("from {name}", "from second.{name}")
    views = [name for name, each in builtin_catalog().items() if each.is_view and "." not in name]
    environment = os.environ | {"PYTHONPATH": str(CLIENTS / "old")}
    _, found = ask([sys.executable, "-c", script], tmp_path, names=views, env=environment)
    assert found == {name: counts[name] for name in views}


@pytest.mark.skipif(not (CLIENTS / "old").exists(), reason="`make test-system` installs DuckDB 1.2")
def test_duckdb_1_2_runs_every_macro(mixed_home):
    calls = ["risk_at(0.995)", "return_level_at(25)", "return_period_of(0.1)", "prices_as_of(1)"]
    calls.append("basket_risk(['AAA', 'BBB'], [0.5, 0.5], days := 250)")
    environment = os.environ | {"PYTHONPATH": str(CLIENTS / "old")}
    _, found = ask([sys.executable, "-c", PYTHON_CLIENT], mixed_home, calls, env=environment)
    assert found == {call: len(query(mixed_home, f"from {call}")) for call in calls}


def test_sqlalchemy_reflects_comments_and_pandas_reads(mixed_home):
    assert ask([sys.executable, "-c", SQLALCHEMY_CLIENT], mixed_home) == {
        name: [table.description, [[column.name, column.description] for column in table.columns]]
        for name, table in builtin_catalog().items()
    }


def test_engine_reflects_and_cannot_write(mixed_home):
    inspector = sqlalchemy.inspect(engine(mixed_home))
    listed = {*inspector.get_table_names("main"), *inspector.get_view_names("main")}
    assert listed == {name for name, table in builtin_catalog().items() if not table.is_internal}
    assert all(column["comment"] for column in inspector.get_columns("latest_risk"))
    assert len(pd.read_sql("select * from series", engine(mixed_home))) == 8
    with connect(mixed_home) as connection, pytest.raises(duckdb.Error, match="read-only"):
        connection.execute("delete from prices")


def test_a_new_connection_sees_the_new_build_while_an_old_one_keeps_its_own(tmp_path):
    prices, count = simulated_prices(("AAA",), days=60), "select count(*) from prices"
    build(tmp_path, prices[:50], LIGHT, only=["prices"])
    lasting = engine(tmp_path)
    with connect(tmp_path) as old:
        build(tmp_path, prices, only=["prices"])
        assert old.execute(count).fetchone() == (50,)
        assert pd.read_sql(count, lasting).iloc[0, 0] == 60


def test_readers_see_no_error_and_no_mixed_state_during_five_publishes(tmp_path, monkeypatch):
    prices, home, stop = simulated_prices(("AAA",), days=306), tmp_path / "home", tmp_path / "stop"
    build(home, prices[:300], LIGHT)
    command = [sys.executable, "-c", LOOPING_READER, home / "warehouse.duckdb", stop]
    with ExitStack() as stack:
        readers = [stack.enter_context(subprocess.Popen(command)) for _ in range(2)]
        stack.callback(stop.touch)

        def have_seen(count):
            assert [reader.poll() for reader in readers] == [None, None]
            return all((tmp_path / f"{reader.pid}-saw-{count}").exists() for reader in readers)

        def tell_readers(action):
            for reader in readers:
                action(psutil.Process(reader.pid))

        # They rest while tables are computed, which never touches their file, to spare the cores.
        def publish_beside_readers(*arguments):
            tell_readers(psutil.Process.resume)
            publish_tables(*arguments)

        stack.callback(tell_readers, psutil.Process.resume)
        monkeypatch.setattr(support, "publish_tables", publish_beside_readers)
        for published in range(1, 7):
            wait_until(partial(have_seen, published))
            assert not list(tmp_path.glob(f"*-saw-{published + 1}"))
            if published < 6:
                tell_readers(psutil.Process.suspend)
                build(home, prices[: 300 + published], only=["tail_samples", "latest_risk"])
    assert [reader.returncode for reader in readers] == [0, 0]


def test_a_log_left_beside_the_published_file_is_not_replayed(tmp_path):
    workspace = prepare(tmp_path, simulated_prices(("AAA",), days=50), LIGHT)
    build(tmp_path, only=["prices"])
    workspace.published.chmod(0o644)
    crash = (
        "import duckdb, os, sys; writer = duckdb.connect(sys.argv[1]);"
        "writer.sql('delete from prices'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, workspace.published], check=True)
    assert (tmp_path / "warehouse.duckdb.wal").exists()
    build(tmp_path, only=["prices"])
    assert query(tmp_path, "select count(*) as n from prices") == [{"n": 50}]


def test_connecting_before_a_build_says_what_to_do(tmp_path):
    with pytest.raises(TailhouseError, match="tailhouse build"):
        connect(tmp_path)
