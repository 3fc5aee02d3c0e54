"""Runs every query of docs/queries.md on the demo's index, with the settings shown there."""

import re

import pytest

from support import ROOT, build, frame

PAGE = (ROOT / "docs" / "queries.md").read_text(encoding="utf-8")
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    from skfolio.datasets import load_sp500_index

    (periods,) = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    prices = load_sp500_index().SP500.rename_axis("date").reset_index(name="close")
    home = tmp_path_factory.mktemp("queries")
    build(home, prices.assign(symbol="SP500"), "history.models = []\n" + periods)
    return home


@pytest.mark.parametrize("sql", QUERIES, ids=lambda sql: re.findall(r"from (\w+)", sql)[0])
def test_a_worked_query_gives_figures(home, sql):
    assert frame(home, sql).select_dtypes("number").notna().any(axis=None)
