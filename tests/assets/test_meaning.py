"""Only a change of meaning recomputes. Each test edits a copy of the source."""

import json
import re
import shutil

import pytest

from support import (
    LIGHT,
    ROOT,
    build,
    contents,
    differing_tables,
    run_with_source,
    simulated_prices,
)
from tailhouse.analytics.forecasting import past
from tailhouse.assets.pipeline import open_build
from tailhouse.warehouse.building import code_hashes
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.table_status import stale_tables
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

PRICES = simulated_prices(days=270)
HISTORY = "internal.forecasts"
FOLDERS = ("analytics", "assets", "cli", "report", "sql", "warehouse")
STALE_TABLES = """
import json, sys
from tailhouse.assets.pipeline import open_build
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.building.table_status import stale_tables
from tailhouse.warehouse.workspace import Workspace
with open_build(Workspace.locate(sys.argv[1]), Request(), Progress()) as build:
    is_listed = run_step(build, build.pipeline.maker["models"])
    own = [name for name, reason in stale_tables(build).items() if "made from" not in reason]
    print(json.dumps(own + ["models"] * is_listed))
"""
UNUSED_MODEL = '''
from .normal import Normal


class Unused(Normal):
    """A model that no setting names."""

    name = "unused"
'''


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("meaning")
    build(home, PRICES, LIGHT)
    return home


@pytest.fixture
def home(built, tmp_path):
    return shutil.copytree(built, tmp_path / "home")


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source" / "tailhouse"
    # With the bytecode, which Python uses only for the files that are not edited.
    kernels_and_hashes = shutil.ignore_patterns("*.nb[ic]", "*.json", "*.tmp")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=kernels_and_hashes)
    shutil.copy(ROOT / "dagster.yaml", copy)
    return copy


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def stale(source, home):
    return set(json.loads(run_with_source(source, STALE_TABLES, home)))


def test_remarks_and_unused_code_recompute_nothing(source, home):
    for path in source.rglob("*.py"):
        text = re.sub(r'(\A|:\n *)"""(?=\w)', r'\1"""So: ', path.read_text("utf-8"))
        path.write_text(f"# A comment.\n{text}\n\ndef _never_called(): return 1\n", "utf-8")
    for path in source.rglob("*.sql"):
        text = path.read_text("utf-8").replace("\nfrom ", "\n/* a comment */ FROM\n  ")
        path.write_text(f"-- A comment.\n{text}", "utf-8")
    (source / "analytics/models/unused.py").write_text(UNUSED_MODEL)
    registry = source / "analytics/models/registry.py"
    edit(registry, "\n    Historical,\n", "\n    Unused,\n    Historical,\n")
    edit(registry, "from .gev ", "from .unused import Unused\nfrom .gev ")
    edit(source / "analytics/models/hill.py", 'name = "hill"', 'name = "hill"; x = 1')
    edit(
        source / "warehouse/settings/root.py", "    scheduler:", "    new: int = 0\n    scheduler:"
    )
    edit(source / "analytics/numerics/kernels/gpd.py", "MAX_XI =", "MAX_XI: float =")
    edit(source / "warehouse/storage/publish.py", "_RENAME_ATTEMPTS = 10", "_RENAME_ATTEMPTS = 11")
    # The list of models, and what joins it.
    assert stale(source, home) == {"models", "limits", "risk_drivers"}


@pytest.mark.parametrize(
    ("file", "old", "new", "changed", "unchanged"),
    [
        ("analytics/models/normal.py", "squares = 0.0", "squares = 1.0", HISTORY, "fits"),
        (
            "analytics/numerics/kernels/gpd.py",
            "MAX_XI = 5.0",
            "MAX_XI = 4.0",
            "fits",
            HISTORY,
        ),
        ("warehouse/settings/history.py", "min(250,", "min(251,", HISTORY, "fits"),
        ("sql/returns/losses.sql", "[-1, 1]", "[-2, 1]", HISTORY, "series"),
    ],
)
def test_a_change_of_meaning_recomputes_what_it_reaches(
    source, home, file, old, new, changed, unchanged
):
    edit(source / file, old, new)
    found = stale(source, home)
    assert changed in found and unchanged not in found


@pytest.mark.parametrize("library", ["numpy", "scipy", "numba"])
def test_a_new_numerical_library_recomputes_the_estimates(home, monkeypatch, request, library):
    installed = code_hashes.library_version
    monkeypatch.setattr(
        code_hashes, "library_version", lambda name: "99" if name == library else installed(name)
    )
    code_hashes.code_hash.cache_clear()
    request.addfinalizer(code_hashes.code_hash.cache_clear)
    with open_build(Workspace(home), Request(), Progress()) as running:
        found = stale_tables(running)
    assert {"fits", "var_es_history"} <= found.keys() and "prices" not in found


def test_adding_a_history_model_computes_that_model_alone(home, tmp_path, monkeypatch):
    refits, forecast_in_runs = [], past.forecast_in_runs

    def counting(models, windows):
        refits.append(([model.name for model in models], windows.ends.size))
        return forecast_in_runs(models, windows)

    monkeypatch.setattr(past, "forecast_in_runs", counting)
    settings = LIGHT.replace('"normal"', '"normal", "ewma"')
    build(home, settings=settings)
    assert refits == [(["ewma"], 20)] * 2

    refits.clear()
    longer, settings = (
        simulated_prices(("AAA",), days=271),
        LIGHT.replace('"normal"', '"ewma", "gpd"'),
    )
    build(home, longer, settings)
    assert sorted(refits) == [(["gpd"], 20), (["gpd"], 21), (["historical", "ewma"], 2)]
    build(tmp_path / "fresh", PRICES, settings)
    build(tmp_path / "fresh", longer, full=True)
    assert differing_tables(contents(home), contents(tmp_path / "fresh")) == []
