"""The product as others get it: a built wheel, and an install from a git URL.

Dependencies are borrowed from this environment, so that nothing is downloaded.
"""

import shutil
import subprocess
import sys
import sysconfig
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support import ROOT, doc_blocks, query, run_commands

OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--quiet"]


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def committed_copy(folder):
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", "--all", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test", cwd=folder)
    return folder


def install_and_run_demo(route, folder):
    venv.create(folder / "venv")
    paths = sysconfig.get_paths("venv", vars={"base": folder / "venv", "platbase": folder / "venv"})
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_paths()["purelib"])
    python, source = Path(paths["scripts"], "python"), committed_copy(folder / "source")
    requirement = f"git+{source.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
        (requirement,) = folder.glob("*.whl")
    run(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", requirement)
    shutil.rmtree(source)
    origin = run(python, "-c", "import tailhouse.sql as sql; print(sql.DIRECTORY)", cwd=folder)
    assert origin.startswith(paths["purelib"])
    return folder / "workspace", run(Path(paths["scripts"], "tailhouse"), "demo", cwd=folder)


@pytest.fixture(scope="module")
def demos(tmp_path_factory):
    """Both at once, since each spends a minute compiling on one core."""
    with ThreadPoolExecutor() as pool:
        return {
            route: pool.submit(install_and_run_demo, route, tmp_path_factory.mktemp(route))
            for route in ("wheel", "git")
        }


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_runs_outside_the_checkout(demos, route):
    home, output = demos[route].result()
    assert "SP500" in output and "range_gpd" in output and "tailhouse ui" in output
    headline = "from latest_risk where model = 'range_gpd' and confidence = 0.99 and status = 'ok'"
    assert len(query(home, headline)) >= 21
    assert query(home, "from portfolio_risk where status = 'ok'")
    assert query(home, "from portfolio_weights where weight < 0")
    assert query(home, "from limits where limit_used between 0.5 and 1")
    assert query(home, "from option_prices where status = 'ok'")
    assert (home / "report.html").stat().st_size < 10_000_000
    assert (home / ".tailhouse" / "dagster" / "dagster.yaml").read_text() == (
        ROOT / "dagster.yaml"
    ).read_text()


def test_the_readmes_query_prints_what_the_readme_shows(demos):
    home, _ = demos["wheel"].result()
    blocks = doc_blocks("README.md")
    place = next(i for i, (_, block) in enumerate(blocks) if block.startswith("tailhouse sql"))
    assert run_commands(blocks[place][1], home.parent) == [blocks[place + 1][1]]
