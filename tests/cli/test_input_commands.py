"""preview, build and remove, as a user calls them."""

import pytest
from typer.testing import CliRunner

from support import prepare, query, simulated_prices
from tailhouse.cli.main import app
from tailhouse.warehouse.errors import TailhouseError

SETTINGS = 'fits.models = ["historical"]\nhistory.models = []\nperiods.all = {}\n'


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def test_preview_stores_nothing(tmp_path):
    (path := tmp_path / "x.csv").write_text("Datum;Kurs\n02.02.2024;1.240,5\n01.02.2024;1.234\n")
    home = tmp_path / "home"
    printed = run("preview", path, "--format", "csv", "--date-order", "dmy", "--home", home).stdout
    assert printed == "symbol,date,price\nx,2024-02-01,1234.0\nx,2024-02-02,1240.5\n"
    assert not home.exists()
    prepare(home, settings='files."*.csv".date_order = "mdy"')
    assert "'02.02.2024' is 2024-02-02 (month first)" in run("preview", path, "--home", home).stdout


@pytest.mark.parametrize(
    "arguments", [("preview", "x.csv", "--decimal", "dot"), ("build", "--symbol", "X"), ("remove",)]
)
def test_a_wrong_call_exits_with_2(arguments, tmp_path):
    assert run(*arguments, "--home", tmp_path / "home").exit_code == 2


def test_build_refuse_and_remove(tmp_path):
    home, prices = tmp_path / "home", simulated_prices(days=300)
    workspace = prepare(home, settings=SETTINGS)
    prices.sample(frac=1, random_state=1).to_parquet(path := tmp_path / "long.parquet")
    (workspace.inbox / "bad.csv").write_text("date,close\n2024-01-30,1\n2024-01-30,2\n")
    assert "Not loaded: bad.csv, line 3" in run("build", path, "--home", home).stderr
    published = workspace.published.read_bytes()
    for bad, cause in (
        ("missing.csv", "No such file"),
        (workspace.inbox / "bad.csv", "two different"),
    ):
        with pytest.raises(TailhouseError, match=cause):
            run("build", bad, "--home", home)
    assert workspace.published.read_bytes() == published
    run("remove", "AAA", "--home", home)
    assert query(home, "select distinct symbol from fits") == [{"symbol": "BBB"}]
