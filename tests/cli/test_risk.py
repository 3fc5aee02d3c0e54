"""tailhouse risk, and the summary of a build."""

import shlex
import subprocess
import sys

import pytest

from support import LIGHT, build, prepare, query, simulated_prices, tailhouse
from tailhouse.assets.pipeline import open_build
from tailhouse.cli import risk as risk_module
from tailhouse.cli.risk import risk
from tailhouse.cli.summary import print_summary
from tailhouse.warehouse.building.publication import publish_tables
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.workspace import Workspace


def line_of(text, *words):
    (line,) = [line for line in text.splitlines() if line.split()[: len(words)] == list(words)]
    return line.split()


def test_the_overview_gives_the_headlines_exact_amounts_light_and_verdict(mixed_home, capsys):
    risk(None, mixed_home)
    text = capsys.readouterr().out
    where = "symbol = 'AAA' and tail = 'gain' and model = 'range_gpd' and confidence = 0.99"
    (row,) = query(mixed_home, f"from latest_risk where {where}")
    assert "at 99%, from range_gpd" in text
    assert line_of(text, "AAA", "short")[2:] == [
        str(row["as_of"]),
        f"{row['value_at_risk_exact_amount'] / 1000:.2%}",
        f"{row['expected_shortfall_exact_amount'] / 1000:.2%}",
        "1,000",
        f"{row['value_at_risk_exact_amount']:.2f}",
        f"{row['expected_shortfall_exact_amount']:.2f}",
        row["traffic_light"],
        row["verdict"],
    ]
    assert "SHORT, SINGLE: There are too few returns." in text
    assert "CONSTANT: The returns do not vary." in text


def test_the_overview_says_why_a_headline_model_is_rejected(tmp_path, capsys):
    settings = 'fits.models = []\nhistory.models = ["normal"]'
    build(tmp_path, simulated_prices(["AAA"], days=4000), settings)
    risk(None, tmp_path)
    (row,) = query(tmp_path, "from verdicts")
    assert f"AAA: rejected. {row['explanation']}" in " ".join(capsys.readouterr().out.split())


def test_a_long_list_is_cut_to_the_largest_and_says_so(mixed_home, capsys, monkeypatch):
    monkeypatch.setattr(risk_module, "_MOST_ROWS", 2)
    risk(None, mixed_home)
    text = capsys.readouterr().out
    assert "2 largest VaR amounts of 16" in text and "AAA  " not in text
    assert line_of(text, "WILD", "short")


def test_a_symbol_is_shown_model_by_model_with_the_headline_first(mixed_home, capsys):
    risk("AAA", mixed_home)
    text = capsys.readouterr().out
    assert text.index("range_gpd") < text.index("historical") < text.index("AAA, short")
    for row in query(mixed_home, "from verdicts where symbol = 'AAA'"):
        assert f"{row['model']}: {row['verdict']}. {row['explanation']}" in " ".join(text.split())


def test_a_short_series_is_explained(mixed_home, capsys):
    risk("SHORT", mixed_home)
    assert "history.min_window" in capsys.readouterr().out


def test_an_unknown_symbol_gets_the_nearest(mixed_home):
    result = tailhouse("risk", "stale", "--home", mixed_home)
    assert result.returncode == 1 and result.stdout == ""
    assert result.stderr == "Error: There is no series 'stale'. The nearest valid one is 'STALE'.\n"


@pytest.mark.parametrize(
    "models, words", [("[]", "history is turned off"), ('["normal", "gpd"]', "from normal")]
)
def test_the_summary_does_without_the_ensemble(tmp_path, capsys, models, words):
    settings = f'fits.models = ["normal"]\nhistory.models = {models}'
    build(tmp_path, simulated_prices(["A B"], days=300), settings)
    print_summary(Workspace.locate(tmp_path), tmp_path)
    text = capsys.readouterr().out
    assert words in text
    for line in text.partition("Try next:\n")[2].splitlines()[:-1]:
        assert tailhouse(*shlex.split(line)[1:]).returncode == 0


def test_the_track_record_pools_the_series(mixed_home, capsys):
    print_summary(Workspace.locate(mixed_home), None)
    rates = """select avg(is_breach::int) as rate from var_es_history where model = 'normal'
        group by confidence order by confidence"""
    expected = [f"{row['rate']:.2%}" for row in query(mixed_home, rates)]
    assert line_of(capsys.readouterr().out, "normal")[1:4] == expected


def test_neither_imports_numba_or_dagster():
    code = "import sys, tailhouse.cli.summary; print({'numba', 'dagster'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_it_names_a_short_window_an_in_sample_record_and_stale_figures(tmp_path, capsys):
    settings = LIGHT + 'portfolios.book = { symbols = ["AAA", "BBB"], optimize = "min_variance" }'
    build(tmp_path, simulated_prices(days=300), settings)
    warned = query(
        tmp_path, "select distinct confidence from var_es_history where warning like '%short%'"
    )
    assert warned == [{"confidence": 0.999}]
    risk("book", tmp_path)
    printed = capsys.readouterr()
    assert "The window is too short" in printed.out and "In-sample until" in printed.out
    assert printed.err == ""

    workspace = prepare(tmp_path, settings=settings + "\nhistory.window = 260")
    with open_build(workspace, Request(), Progress()) as unfinished:
        publish_tables(unfinished)
    risk(None, tmp_path)
    assert "older than their inputs" in capsys.readouterr().err
