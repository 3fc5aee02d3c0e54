"""Which model is the headline. Only the user changes it."""

import pytest

from support import build, query, simulated_prices
from tailhouse.assets.steps.headline import Headline, choose_headline
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

SETTINGS = 'fits.models = []\nhistory.models = ["normal", "ewma", "range_gpd"]\n'
OLD, NEW = ["normal", "gpd", "ensemble"], ["normal", "gpd", "ensemble", "range_gpd"]


@pytest.mark.parametrize(
    ("models", "setting", "last", "expected"),
    [
        (NEW, None, None, "range_gpd"),
        ([*NEW, "pooled_gpd"], None, None, "pooled_gpd"),
        ([*NEW, "pooled_gpd"], None, ("range_gpd", "default"), "range_gpd"),
        (OLD, None, None, "ensemble"),
        (["normal", "gpd"], None, None, "normal"),
        (NEW, "gpd", ("ensemble", "upgraded"), "gpd"),
        (NEW, None, ("ensemble", "upgraded"), "ensemble"),
        (NEW, None, ("ensemble", "default"), "ensemble"),
        (OLD, None, ("gpd", "chosen"), "gpd"),
        (OLD, None, ("normal", "upgraded"), "ensemble"),  # as in the release
        (NEW, None, ("ewma", "chosen"), "range_gpd"),
    ],
)
def test_the_setting_then_the_last_published_then_the_default(models, setting, last, expected):
    assert choose_headline(models, setting, last and Headline(*last)).model == expected


def headline(home):
    (row,) = query(home, "select distinct model from latest_risk where is_headline")
    return row["model"]


def test_a_choice_refits_nothing_and_outlasts_its_setting(tmp_path):
    build(tmp_path, simulated_prices(["AAA"], days=260), SETTINGS, daily=True)
    assert headline(tmp_path) == "range_gpd"
    for model in ("ewma", "normal", "ewma"):  # the second ewma adds no row to published_forecasts
        changed = build(tmp_path, settings=SETTINGS + f'history.headline = "{model}"', daily=True)
        assert headline(tmp_path) == model and "internal.forecasts" not in changed
    build(tmp_path, settings="fits.models = []\nhistory.models = []", daily=True)
    Workspace(tmp_path).build_database.unlink()
    build(tmp_path, settings=SETTINGS, full=True, daily=True)
    assert headline(tmp_path) == "ewma"


def test_a_choice_that_was_never_published_is_not_kept(tmp_path):
    build(tmp_path, simulated_prices(["AAA"], days=260), SETTINGS, daily=True)
    (check := tmp_path / "sql" / "latest_risk.never.check.sql").parent.mkdir(exist_ok=True)
    check.write_text("from latest_risk")
    with pytest.raises(TailhouseError):
        build(tmp_path, settings=SETTINGS + 'history.headline = "ewma"', daily=True)
    check.unlink()
    build(tmp_path, settings=SETTINGS, daily=True)
    assert headline(tmp_path) == "range_gpd"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (SETTINGS + 'history.headline = "gpd"', "'gpd' has no history.* normal, ewma, range_gpd"),
        ('history.headline = "kernel"', "'kernel' has no history. Add it to `history.models`"),
        ('history = { models = [], headline = "gpd" }', "remove this setting"),
        ('history.headline = "range_gdp"', "there is no model 'range_gdp'.*range_gpd"),
    ],
)
def test_a_headline_must_have_a_history(tmp_path, settings, message):
    with pytest.raises(TailhouseError, match=f"tailhouse.toml: history.headline: .*{message}"):
        build(tmp_path, simulated_prices(days=5), settings)
