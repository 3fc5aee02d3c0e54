"""tailhouse risk, and the summary of a build."""

import shlex
import subprocess
import sys
import tomllib

import pytest

from support import LIGHT, ROOT, build, prepare, publish_tables, query, simulated_prices, tailhouse
from tailhouse.assets import engine
from tailhouse.assets.pipeline import open_build
from tailhouse.cli import risk_overview
from tailhouse.cli.build import run_build
from tailhouse.cli.risk import risk
from tailhouse.cli.summary import print_summary
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.workspace import Workspace

VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]


def line_of(text, *words):
    (line,) = [line for line in text.splitlines() if line.split()[: len(words)] == list(words)]
    return line.split()


def test_the_overview_gives_the_headlines_exact_amounts_light_and_verdict(mixed_home, capsys):
    risk(None, mixed_home)
    text = capsys.readouterr().out
    (row,) = query(mixed_home, "from headline_risk where symbol = 'AAA' and tail = 'gain'")
    assert "at 99%, from pooled_gpd" in text
    assert line_of(text, "AAA", "short")[2:] == [
        str(row["as_of"]),
        "1,000",
        f"{row['value_at_risk_exact_amount'] / 1000:.2%}",
        f"{row['expected_shortfall_exact_amount'] / 1000:.2%}",
        f"{row['value_at_risk_exact_amount']:.2f}",
        f"{row['value_at_risk_exact_amount_change']:+.2f}",
        f"{row['expected_shortfall_exact_amount']:.2f}",
        row["traffic_light"],
        row["verdict"],
    ]
    assert "SHORT, SINGLE: There are too few returns." in text
    assert "CONSTANT: The returns do not vary." in text


def test_the_overview_says_why_a_headline_model_is_rejected(tmp_path, capsys):
    settings = 'fits.models = []\nhistory.models = ["normal"]'
    build(tmp_path, simulated_prices(["AAA"], days=4000), settings, daily=True)
    risk(None, tmp_path)
    (row,) = query(tmp_path, "from verdicts")
    assert f"AAA: rejected. {row['explanation']}" in " ".join(capsys.readouterr().out.split())


def test_a_long_list_is_cut_to_the_largest_and_says_so(mixed_home, capsys, monkeypatch):
    monkeypatch.setattr(risk_overview, "_MOST_ROWS", 2)
    risk(None, mixed_home)
    text = capsys.readouterr().out
    assert "largest VaR amounts, 2 rows of 16" in text and "AAA  " not in text
    assert line_of(text, "WILD", "short")


def test_a_symbol_leads_with_its_answer_and_gives_each_other_model_one_line(mixed_home, capsys):
    risk("AAA", mixed_home)
    answers, long_models, _ = capsys.readouterr().out.split("Every model")
    for row in query(mixed_home, "from headline_risk where symbol = 'AAA'"):
        money, change = row["value_at_risk_exact_amount"], row["value_at_risk_exact_amount_change"]
        said = " ".join(answers.split())
        assert f"VaR {money:.2f} ({money / 1000:.2%}), {change:+.2f} since 2017-09-05" in said
        assert f"Light {row['traffic_light']}: {row['recent_breaches']} breach" in said
        assert f"Verdict {row['verdict']}. {row['explanation']}" in said
    others = "from latest_risk where symbol = 'AAA' and tail = 'loss' and confidence = 0.99"
    for row in query(mixed_home, others + " and not is_headline"):
        line = line_of(long_models, row["model"], "99%")
        assert (line[4], line[-1]) == (f"{row['value_at_risk_exact_amount']:.2f}", row["verdict"])
    assert long_models.count(" 99.9% ") == 1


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


@pytest.mark.parametrize(
    ("flag", "start"), [("--version", f"tailhouse {VERSION}\n"), ("--help", "Usage: tailhouse")]
)
def test_the_version_and_the_help_import_no_heavy_library(flag, start):
    command = [sys.executable, "-X", "importtime", "-m", "tailhouse.cli", flag]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.stdout.startswith(start) and "tailhouse.cli.summary" in imported
    assert not imported & {"numba", "dagster", "numpy", "pandas", "pyarrow", "plotly", "pydantic"}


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


def test_the_demo_holds_back_only_the_warnings_that_are_alerts(mixed_home, capsys, monkeypatch):
    (alert,) = query(mixed_home, "from alerts limit 1")

    def warn(workspace, request, progress):
        progress.alert(alert["message"])
        progress.notice("Warning: no report")
        progress.notice("Loaded prices.csv")

    monkeypatch.setattr(engine, "materialize", warn)
    run_build(Workspace.locate(mixed_home), Request(), shows_alerts=False)
    said = capsys.readouterr().err
    assert "Warning: no report" in said and "Loaded" in said and alert["message"] not in said
