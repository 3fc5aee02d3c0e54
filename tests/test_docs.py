"""Runs the commands and queries that the manual shows."""

import re
import shlex

import pytest

from support import LIGHT, ROOT, build, doc_blocks, query, run_commands, simulated_prices, write_sql
from tailhouse.warehouse.catalog.table_reference import table_reference
from tailhouse.warehouse.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_and_the_pages_that_follow_it(tmp_path, monkeypatch):
    prices = simulated_prices(("ACME", "GLOBEX"), days=400)
    prices.pivot(index="date", columns="symbol", values="close").to_csv(tmp_path / "my_prices.csv")
    printed = []
    for language, block in doc_blocks("docs/tutorial.md"):
        if language == "toml":
            (tmp_path / "workspace" / "tailhouse.toml").write_text(block)
        elif language == "sh":
            printed += run_commands(block, tmp_path)
    assert len(re.findall(r"^(ACME|GLOBEX|book) +[\d.]+\b", printed[-1], flags=re.MULTILINE)) == 3

    monkeypatch.chdir(tmp_path)
    for language, block in doc_blocks("docs/operations.md") + doc_blocks("docs/bi.md"):
        if language == "sh":
            run_commands(block, tmp_path)
        elif language == "sql":
            run_commands(f"tailhouse sql {shlex.quote(block)}", tmp_path)
        elif language == "python":
            exec(block, {})
    assert (tmp_path / "tables" / "latest_risk.csv").exists()


def test_the_examples_of_users_own_sql(tmp_path):
    page = (ROOT / "docs" / "your-sql.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"`sql/([\w.]+)\.sql`:\n\n```sql\n(.*?)```", page, flags=re.DOTALL))
    assert len(files) == len(doc_blocks("docs/your-sql.md"))
    write_sql(tmp_path, **files)
    build(tmp_path, simulated_prices(days=400), LIGHT)
    assert sorted(row["place"] for row in query(tmp_path, "from riskiest")) == [1, 2]
    breaches = "select sum(breaches) as n from latest_risk where is_headline and confidence = 0.99"
    assert len(query(tmp_path, "from breach_days")) == query(tmp_path, breaches)[0]["n"] > 0


def test_the_table_reference_is_current():
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    assert page == table_reference() + "\n", "run `make docs`"


def test_every_command_flag_and_setting_is_in_the_manual():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem != "tables")
    for line in (ROOT / "tests" / "public_surface.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith(("command", "flag", "setting", "dagster")):
            name = re.split(r"[ .]", line)[-1].removeprefix("--")
            assert name in manual or name.replace("-", "_") in manual, line
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"`{name}" not in reference] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert page.name == "README.md" or f"docs/{page.name}" in readme
