"""Tables, views and checks from the workspace's own sql/ folder."""

import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import LIGHT, build, contents, differing_tables, query, simulated_prices, write_sql
from tailhouse.assets.pipeline import workspace_pipeline
from tailhouse.warehouse import TailhouseError, connect
from tailhouse.warehouse.access.export import export_tables
from tailhouse.warehouse.catalog.parsing import parse
from tailhouse.warehouse.catalog.sql_files import read_sql_file
from tailhouse.warehouse.duck import literal, open_duckdb
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

PRICES = simulated_prices(("AAA", "BBB", "CCC"), days=60)
RANKING = """\
-- Series by their last price.
--
-- key: symbol
-- columns:
--   symbol
--   place (integer): 1 for the dearest.
select symbol, rank() over (order by last_price desc) as place, sum(n) over () as total
from series;  -- it mixes symbols
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("users_sql")
    write_sql(home, ranking=RANKING, order="-- kind: view\nfrom Ranking where place = 1")
    build(home, PRICES, LIGHT)
    return home


@pytest.fixture
def home(built, tmp_path):
    return shutil.copytree(built, tmp_path / "home")


def objects(home):
    rows = query(home, "select table_name, table_type from information_schema.tables")
    return {row["table_name"]: row["table_type"] for row in rows}


def test_they_are_published_described_and_exported(built, tmp_path):
    dearest = PRICES.groupby("symbol").close.last().idxmax()
    assert query(built, 'from "order"') == [{"symbol": dearest, "place": 1, "total": 180}]
    assert (objects(built)["ranking"], objects(built)["order"]) == ("BASE TABLE", "VIEW")
    described = "select comment from duckdb_columns() where table_name = 'ranking' limit 2 offset 1"
    assert query(built, described) == [{"comment": "1 for the dearest."}, {"comment": None}]
    with connect(built) as connection:
        names = {
            path.name for path in export_tables(connection, Workspace(built), tmp_path, "csv", None)
        }
    assert {"ranking.csv", "order.csv"} <= names and "forecasts.csv" not in names
    assert pd.read_csv(tmp_path / "ranking.csv").total.tolist() == [180] * 3


def test_one_symbols_change_reaches_every_row_and_nothing_else_does(home):
    write_sql(home, ranking=RANKING.replace("dearest", "highest").replace("select", "-- x\nSELECT"))
    assert build(home, settings=LIGHT + "position = 5").count("ranking") == 0
    assert query(home, "from duckdb_columns() where comment = '1 for the highest.'")

    prices = PRICES.copy()
    prices.loc[prices.index[-1], "close"] = 1000.0
    assert "ranking" in build(home, prices)
    by_place = prices.groupby("symbol").close.last().sort_values(ascending=False).index
    assert query(home, "select symbol, place from ranking order by place") == [
        {"symbol": symbol, "place": place} for place, symbol in enumerate(by_place, 1)
    ]


def test_a_table_whose_file_is_gone_leaves_ours_included(home):
    with open_duckdb(str(Workspace(home).build_database)) as connection:
        connection.execute("create table retired as select 1; create view internal.old as select 1")
    (home / "sql" / "order.sql").unlink()
    write_sql(home, ranking="-- kind: view\nselect 1 as one")
    build(home)
    assert {"order", "retired", "old"}.isdisjoint(objects(home))
    assert objects(home)["ranking"] == "VIEW"
    assert not query(home, "from table_status where table_name = 'order'")
    write_sql(home, ranking=RANKING)
    build(home)
    assert len(query(home, "from ranking")) == 3


def test_settings_files_the_record_and_the_clock_are_never_stale(home, monkeypatch, tmp_path):
    (home / "sectors.csv").write_text("symbol,sector\nAAA,oil\n")
    (tmp_path / "sectors.csv").write_text("symbol,sector\nAAA,not the workspace's\n")
    monkeypatch.chdir(tmp_path)
    write_sql(
        home,
        sectors="select 'é' as mark,\u00a0*, getvariable('position') as held from 'sectors.csv'",
        again="from read_csv(['sectors.csv'], header = true)",
        audit="select max(build_id) as newest from builds",
        ages="select age from (select 3 as age)",
        stamp="select now()::timestamp as at_time",
    )
    build(home)
    (home / "sectors.csv").write_text("symbol,sector\nAAA,gas\n")
    assert {"sectors", "again", "stamp"} <= set(build(home, settings=LIGHT + "position = 7"))
    assert query(home, "select sector, held from sectors") == [{"sector": "gas", "held": 7.0}]
    assert query(home, "select sector from again") == [{"sector": "gas"}]
    assert build(home) == ["stamp"]
    assert query(home, "from audit") == [{"newest": 4}]


MISTAKES = [
    ("x", "-- kind: veiw\nselect 1", "'veiw' is not a choice. The nearest valid one is 'view'"),
    ("x", "-- kidn: view\nselect 1", "no field 'kidn'"),
    ("x", "-- kind: record\nselect 1", "'record' is not a choice"),
    ("x", "-- severity: warning\nselect 1", "`severity` does not belong"),
    ("x", "-- primary key: symbol\nfrom series", "Did you mean 'key'"),
    ("x", "-- type: view\nfrom series", "Did you mean 'kind'"),
    ("full_build", "select 1", "Tailhouse's own"),
    ("x", "-- key: smybol\nfrom series", "no column 'smybol'. The nearest valid one is 'symbol'"),
    ("x", "-- columns:\n--   m (double): M.\nfrom series", "no column 'm'"),
    ("x", "-- columns:\n--   n (int); drop table prices; --): N.\nfrom series", "not a type"),
    ("x", "-- A note.\n\nselect 1\nfrm series s", "line 4: syntax error"),
    ("x", "select pirce from prices", "pirce"),
    ("x", "from pirces", "no table 'pirces'. The nearest valid one is 'prices'"),
    ("x", "from internal.forecasts", "no table 'internal.forecasts'"),
    ("x", "from build.main.prices", "no table"),
    ("x", "select 1 as a, 2 as A", "two columns"),
    ("x", "-- only a comment", "no query"),
    ("x", "from x", "cycle: x reads x"),
    ("ranking", 'from "order"', "cycle"),
    ("Prices", "select 1", "Tailhouse's own"),
    ("warehouse", "select 1", "Tailhouse's own"),
    ("my table", "select 1", "letters, digits"),
    ("x", "select getvariable('history.windw')", "valid one is 'history.window'"),
    ("x", "-- kind: view\nselect getvariable('position') as p", "a view cannot read a setting"),
    ("x", "-- kind: table\nfrom builds", "must be a view"),
    ("x", "from 'absent.csv'", "no file 'absent.csv'"),
    ("x", "delete from prices", "one SELECT query"),
    ("x", "select 1; drop table prices", "one SELECT query"),
    ("x", "select 1; select 2", "2 statements"),
    ("x", "select 1); drop table prices; select * from (select 1", "syntax error"),
    ("x", "copy prices to 'warehouse.duckdb'", "one SELECT query"),
    ("x", "attach 'other.duckdb'", "one SELECT query"),
    ("x", "from enable_logging(storage = 'file', storage_path = 'logs')", "not allowed"),
    ("x", "select (select 1 from checkpoint())", "not allowed"),
    ("x", "from query('from prices')", "not allowed"),
    ("x", "from read_csv('inbox/prices.csv', store_rejects = true)", "rejects"),
    ("pirces.low.check", "from prices", "no table 'pirces'"),
    ("prices.unique_key.check", "from prices", "already"),
    ("prices.low.check", "-- severity: warn\nfrom prices", "'warn' is not a choice"),
    ("prices.low.check", "from prices where pirce < 0", "pirce"),
    ("prices.low.check", "delete from prices returning *", "one SELECT query"),
]


@pytest.mark.parametrize(("name", "text", "cause"), MISTAKES, ids=[each[2] for each in MISTAKES])
def test_a_mistake_is_named_before_anything_is_stored(tmp_path, name, text, cause):
    write_sql(tmp_path, **{"ranking": RANKING, "order": "from ranking", name: text})
    workspace = Workspace(tmp_path)
    (tmp_path / "inbox").mkdir()
    PRICES.to_csv(workspace.inbox / "prices.csv")
    with pytest.raises(TailhouseError) as raised:
        build(tmp_path)
    assert f"{name}.sql" in str(raised.value) and cause in str(raised.value)
    assert not workspace.build_database.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("select symbol::integer as code from series", "Could not convert"),
        ("-- kind: view\nselect symbol::integer as code from series", "Could not convert"),
        ("-- key: symbol\nfrom prices", "unique_key"),
        ("-- kind: view\n-- key: symbol\nfrom prices", "unique_key"),
    ],
)
def test_a_mistake_that_only_the_rows_show_keeps_the_published_file(home, built, text, cause):
    before = Workspace(home).published.read_bytes()
    write_sql(home, x=text)
    with pytest.raises(TailhouseError, match=rf"(?s)(?=.*x\.sql).*{cause}"):
        build(home)
    assert Workspace(home).published.read_bytes() == before
    (home / "sql" / "x.sql").unlink()
    build(home)
    assert differing_tables(contents(home), contents(built)) == []


def test_a_users_table_may_have_a_name_that_the_engine_uses_in_passing(home, built):
    write_sql(
        home, **dict.fromkeys(["incoming", "written", "starts", "forecasts"], "select 1 as a")
    )
    build(home, simulated_prices(("AAA",), days=270))
    build(home, simulated_prices(("AAA",), days=271))
    assert query(home, "from incoming, written, starts limit 1")
    assert query(home, "select max(as_of) = max(last_date) as ok from var_es_history, series")[0][
        "ok"
    ]


@pytest.mark.parametrize(
    "header",
    [
        "-- Account: 12\n-- kind: view\n-- key: a, b\n"
        "-- columns:\n--   a: First.\n--   b (date): A day.",
        "/* Account: 12 */\n--- Kind = view\n--key: a,\n--b\n"
        "--columns:\n--a: First.\n\n--b (date): A day.",
        "/*\n * Account: 12\n * kind: view\n * key: a, b\n * columns:\n *      a: First.\n"
        " *      b (date): A\n *          day.\n */",
    ],
)
def test_a_header_reads_the_same_however_it_is_laid_out(tmp_path, header):
    write_sql(tmp_path, x=f"{header}\nselect 1 as a, '2020-01-02' as b")
    table = workspace_pipeline(Workspace(tmp_path)).catalog["x"]
    assert (table.description, table.kind, table.key) == ("Account: 12", "view", ("a", "b"))
    described = [(each.type, each.description) for each in table.columns]
    assert described == [("INTEGER", "First."), ("DATE", "A day.")]


def test_a_grand_total_or_another_order_is_a_change(home):
    counts = "select symbol, count(*) as n from prices group by {} order by symbol {} nulls last"
    write_sql(home, top="select symbol from counts limit 1")
    for grouping, order, rows, top in [
        ("symbol", "asc", 3, "AAA"),
        ("rollup(symbol)", "asc", 4, "AAA"),
        ("rollup(symbol)", "desc", 4, "CCC"),
    ]:
        write_sql(home, counts=counts.format(grouping, order))
        build(home, only=["top"])
        assert (len(query(home, "from counts")), query(home, "from top")) == (
            rows,
            [{"symbol": top}],
        )


def test_the_daily_job_takes_the_tables_that_need_nothing_else(home):
    write_sql(home, fitted="from fits join ranking using (symbol)")
    daily = workspace_pipeline(Workspace(home)).daily_tables
    assert {"ranking", "order"} <= daily and "fitted" not in daily


@pytest.mark.parametrize(
    ("sql", "tables"),
    [
        ("with prices as (from prices where price > 1) from prices", ("prices",)),
        ("from (with fits as (select 1) from fits), MAIN.Fits", ("fits",)),
        ("with a as materialized (from series), b as (from a) from b", ("series",)),
        ("with recursive t(n) as (select 1 union all select n + 1 from t where n < 3) from t", ()),
        ("select (select max(n) from series) where exists (from fits)", ("fits", "series")),
        ("pivot fits on model in ('gpd') using count(*)", ("fits",)),
    ],
)
def test_lineage_follows_the_scope_of_each_name(sql, tables):
    assert parse(sql).tables == tables


@given(
    text=st.text(st.characters(exclude_categories=["Cs", "Cc"]) | st.sampled_from(";\n\x0c\u2028")),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["", ";", " ;\n-- done;\n", ";;", "\n-- it's the end"]),
)
def test_text_in_a_query_comes_through_whole(tmp_path_factory, text, encoding, ending):
    path = tmp_path_factory.getbasetemp() / "text.sql"
    path.write_bytes(f"\r\n--Kind: view\r\nselect {literal(text)}{ending}".encode(encoding))
    file = read_sql_file(path)
    assert file.choice("kind", ("table", "view")) == "view"
    with open_duckdb() as connection:
        assert connection.sql(f"from ({file.query}\n)").fetchall() == [(text,)]
