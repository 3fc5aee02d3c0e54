import json

import duckdb
import pytest

from support import query
from tailhouse.warehouse.catalog import parsing
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.catalog.parsing import parse


def test_every_table_view_and_column_has_a_comment(mixed_home):
    described = query(
        mixed_home,
        """
        select replace(schema_name || '.', 'main.', '') || table_name as table_name, comment from (
            select schema_name, table_name, comment from duckdb_tables()
            union all select schema_name, view_name, comment from duckdb_views() where not internal
            union all
            select schema_name, table_name, comment from duckdb_columns() where not internal
        )
        """,
    )
    assert {row["table_name"] for row in described} == set(builtin_catalog())
    assert [row for row in described if not row["comment"]] == []


@pytest.mark.parametrize(
    "name", [name for name, table in builtin_catalog().items() if table.is_view]
)
def test_a_views_key_is_unique(mixed_home, name):
    key = ", ".join(builtin_catalog()[name].key)
    assert query(mixed_home, f"select {key} from {name} group by all having count(*) > 1") == []


@pytest.mark.parametrize(
    "name", [name for name, table in builtin_catalog().items() if table.count_query]
)
def test_a_shortcut_counts_the_same_rows(mixed_home, name):
    sql = f"select ({builtin_catalog()[name].count_query}) = count(*) as agrees from {name}"
    assert query(mixed_home, sql) == [{"agrees": True}]


def test_no_column_is_named_with_a_reserved_word():
    keywords = duckdb.sql("from duckdb_keywords() where keyword_category = 'reserved'").fetchall()
    names = {column.name for table in builtin_catalog().values() for column in table.columns}
    assert names & {word for word, _ in keywords} == set()


def test_dependencies_come_from_the_parse_not_from_words():
    sql = "with own as (select 1 as fits from prices, series) select 'from losses' from own"
    assert parse(sql).tables == ("prices", "series")


def test_what_is_recalled_of_a_query_is_what_parsing_it_gives():
    queries = [
        each.query for table in builtin_catalog().values() for each in (table, *table.checks)
    ]
    kept = json.loads(json.dumps(parsing.facts_of(queries)))
    assert kept.items() <= json.loads(json.dumps(parsing._recalled)).items()
    for text in queries:
        recalled, anew = parse.__wrapped__(text), parsing.ParsedQuery(text)
        assert "tree" not in vars(recalled)
        for fact in "meaning", "tables", "settings", "functions":
            assert getattr(recalled, fact) == getattr(anew, fact)
