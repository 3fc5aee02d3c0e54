"""`[forecasts.NAME]`: a user's own forecasts, as one more model."""

import shutil

import pytest
from desk_files import simulated_desk
from typer.testing import CliRunner

from support import build, contents, differing_tables, frame, query, simulated_prices
from tailhouse.cli.main import app
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.reading.forecasts import read_forecasts
from tailhouse.warehouse.settings.forecasts import OwnForecasts
from tailhouse.warehouse.settings.inputs import ReadingOptions

PRICES = simulated_prices(days=600)
OURS = """
tails = ["loss", "gain"]
horizons = [1, 5]
fits.models = []
portfolios.fund = { weights = { AAA = 0.5, BBB = 0.5 }, benchmark = "AAA" }
history.models = ["ewma", "historical"]
"""
THEIRS = f"""{OURS}
forecasts.copy = {{ file = "export.csv", model = "ewma" }}
forecasts.thin.file = "thin.csv"
forecasts.seer.file = "seer.csv"
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    build(home := tmp_path_factory.mktemp("own"), PRICES, OURS)
    history = frame(home, "from var_es_history order by all")
    history.to_csv(home / "export.csv", index=False)
    own = history.query(
        "symbol == 'AAA' and tail == 'loss' and model == 'ewma' and confidence == 0.99"
    )
    own[50:-1].rename(columns={"value_at_risk": "VaR 99%"})[["symbol", "date", "VaR 99%"]].to_csv(
        home / "thin.csv", index=False
    )
    seer = own[["symbol", "as_of", "confidence"]].assign(value_at_risk=own.value_at_risk.shift(-1))
    seer.to_csv(home / "seer.csv", index=False)
    build(home, settings=THEIRS)
    return home


def rows_of(home, table, model):
    found = frame(home, f"from {table} where model = ? order by all", model)
    return found.drop(columns="model")


@pytest.mark.parametrize("table", ["var_es_history", "backtests", "traffic_lights", "verdicts"])
def test_our_own_history_exported_and_loaded_scores_the_same(home, table):
    ours, copy = (rows_of(home, table, name) for name in ("ewma", "copy"))
    of_the_fit = ["warning"] * (table == "var_es_history")
    assert len(ours) and ours.drop(columns=of_the_fit).equals(copy.drop(columns=of_the_fit))


def test_all_are_ranked_together_on_the_days_that_they_share(home):
    sql = "from model_ranking where symbol = 'AAA' and tail = 'loss' and period = 'all'"
    ranks = frame(home, f"{sql} and confidence = 0.99").set_index("model")
    assert set(ranks.dropna(subset="rank").index) == {"ewma", "historical", "copy", "thin", "seer"}
    assert ranks.n.eq(299).all() and ranks["rank"].seer == 1
    assert ranks.quantile_loss["thin"] == ranks.quantile_loss["ewma"]


def test_what_is_missing_is_a_status(home):
    rows = rows_of(home, "var_es_history", "thin").query("tail == 'loss' and confidence == 0.99")
    assert set(rows.symbol) == {"AAA"} and rows.value_at_risk.isna().sum() == 51
    assert set(rows.reason) == {
        "Its file has no VaR for this day at this confidence.",
        "Its file has no ES at this confidence.",
    }
    tests = rows_of(home, "backtests", "thin").query("n > 0 and period == 'all'").set_index("test")
    assert tests.status[["kupiec", "berkowitz", "mcneil_frey"]].tolist() == [
        "ok",
        *["undefined"] * 2,
    ]


def test_a_forecast_that_has_seen_its_day_gets_the_desks_warning(home):
    (row,) = query(home, "from verdicts where model = 'seer' and tail = 'loss'")
    assert row["verdict"] == "doubtful" and "a day out of line" in row["explanation"]
    (alert,) = query(home, "from alerts where kind like '%forecasts'")
    assert "AAA, seer" in alert["message"]


@pytest.mark.system
@pytest.mark.parametrize("name", ["copy", "thin"])
def test_as_the_headline_it_is_never_another_models_figure(home, tmp_path, name):
    own = shutil.copytree(home, tmp_path / "home")
    (own / "tailhouse.toml").write_text(f'{THEIRS}history.headline = "{name}"')
    for arguments in (["build"], ["risk", "AAA"], ["risk", "fund"]):
        result = CliRunner().invoke(app, [*arguments, "--home", str(own)], catch_exceptions=False)
        assert result.exit_code == 0 and "could not" not in result.output, result.output
    assert name in (own / "report.html").read_text()
    columns = "symbol, tail, value_at_risk_exact_amount as amount, value_at_risk_change as change"
    now, before = (
        frame(each, f"select {columns} from headline_risk order by all") for each in (own, home)
    )
    if name == "copy":
        ewma = "select value_at_risk_exact_amount from latest_risk where model = 'ewma'"
        ewma += " and confidence = 0.99"
        assert (
            now.amount.tolist() == frame(home, f"{ewma} order by symbol, tail").iloc[:, 0].tolist()
        )
        assert now.change.notna().all()
    else:
        assert now.amount.isna().all() and len(now) == len(before)
    for table in ("horizon_history", "relative_risk"):
        assert frame(own, f"from {table}").reason.str.contains("model to fit").all()
    result = CliRunner().invoke(app, ["risk", "fund", "--trade", "AAA=1", "--home", str(own)])
    assert result.exit_code == 1 and "file of forecasts" in str(result.exception)


@pytest.mark.system
def test_changes_end_like_one_load_and_a_bad_file_loses_nothing(home, tmp_path):
    for name in ("export", "thin", "seer"):
        shutil.copy(home / f"{name}.csv", tmp_path)
    (tmp_path / "thin.csv").write_text("symbol,as_of,VaR 99%\nAAA,2016-06-01,1\nAAB,2016-06-01,1\n")
    build(
        tmp_path,
        PRICES[PRICES.date < PRICES.date.max()],
        THEIRS + 'forecasts.old.file = "seer.csv"',
    )
    (error,) = query(tmp_path, "from alerts where severity = 'error'")
    assert "thin.csv, line 3: a forecast of AAB is not used" in error["message"]
    shutil.copy(home / "thin.csv", tmp_path)
    build(tmp_path, PRICES, THEIRS)
    assert differing_tables(contents(home), contents(tmp_path)) == []
    (tmp_path / "thin.csv").write_text("nothing")
    build(tmp_path)
    assert rows_of(tmp_path, "var_es_history", "thin").equals(
        rows_of(home, "var_es_history", "thin")
    )
    assert query(tmp_path, "from alerts where kind = 'failed_forecasts'")


@pytest.mark.system
@pytest.mark.parametrize("timing", ["same_row", "next_row"])
def test_a_desks_file_may_hold_several_models(tmp_path, timing):
    desk = simulated_desk(500)[["pnl", "var99"]]
    desk.assign(other=1.5 * desk.var99).to_csv(tmp_path / "desk.csv")
    other = '{ file = "desk.csv", symbol = "rates", value_at_risk = { other = 0.99 } }'
    settings = (
        f'history.models = ["ewma"]\ndesks.rates.file = "desk.csv"\nforecasts.other = {other}'
    )
    build(tmp_path, settings=f'{settings}\ndesks.rates.timing = "{timing}"')
    sql = "from model_ranking where period = 'all' and confidence = 0.99 and rank is not null"
    assert set(frame(tmp_path, sql).model) == {"ewma", "other", "reported"}
    other, reported = (rows_of(tmp_path, "var_es_history", name) for name in ("other", "reported"))
    both = other.dropna(subset="value_at_risk").merge(reported, on=["as_of", "confidence"])
    assert len(both) >= 250
    assert both.value_at_risk_x.to_numpy() == pytest.approx(1.5 * both.value_at_risk_y.to_numpy())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("as_of,VaR 99%\n2020-01-02,1", "no column `symbol`"),
        ("symbol,VaR 99%\nA,1", "`as_of`"),
        ("symbol,as_of,VaR 99%\nA,2020-01-02,1\nA,2020-01-02,2", "line 3.*second forecast"),
        ("symbol,as_of,VaR 99%,ES 99%\nA,2020-01-02,2,1", "line 2.*ES is below VaR"),
        ("symbol,as_of,VaR 99%,model\nA,2020-01-02,2,a\nA,2020-01-02,2,b", "Set `model`"),
        ("symbol,as_of,VaR 99%,tail\nA,2020-01-02,2,left", "line 2.*tail"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, cause):
    (tmp_path / "own.csv").write_text(text + "\n")
    with pytest.raises(TailhouseError, match=f"own.csv.*{cause}"):
        read_forecasts(tmp_path, "mine", OwnForecasts(file="own.csv"), ReadingOptions())


def test_a_name_of_ours_is_refused(tmp_path):
    with pytest.raises(TailhouseError, match=r"forecasts\.gpd: that name is taken"):
        build(tmp_path, settings='forecasts.gpd.file = "own.csv"')
