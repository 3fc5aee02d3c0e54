"""Holds the folders to their import rules, and the wheel to the folders."""

import ast
import importlib.metadata
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from support import ROOT

MAY_IMPORT = {
    "analytics": set(),
    "sql": set(),
    "warehouse": {"sql"},
    "report": {"analytics", "warehouse"},
    "assets": {"analytics", "sql", "warehouse", "report"},
    "cli": {"analytics", "sql", "warehouse", "report", "assets"},
}
BANNED = {
    "analytics": {"duckdb", "dagster", "pyarrow"},
    "warehouse": {"dagster", "numba", "scipy", "skfolio"},
    "report": {"dagster", "numba"},
}


def imported_modules(path):
    package = ["tailhouse", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for module in imported_modules(path):
            assert module[0] not in BANNED.get(folder, ()), path
            if module[0] == "tailhouse":
                assert module[1] in {folder, *MAY_IMPORT[folder]}, path


def import_graph():
    """Every import counts, also one inside a function or for type checking alone."""
    paths = [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]
    modules = {("tailhouse", *path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    modules = {
        name[:-1] if name[-1] == "__init__" else name: path for name, path in modules.items()
    }
    return {
        name: {
            target
            for dotted in map(tuple, imported_modules(path))
            if (target := dotted if dotted in modules else dotted[:-1]) in modules
        }
        for name, path in modules.items()
    }


def test_no_imports_run_in_a_circle():
    graph = import_graph()
    assert ("tailhouse", "warehouse", "errors") in graph["tailhouse", "cli", "main"]
    TopologicalSorter(graph).prepare()  # raises CycleError, with the circle


def test_no_step_imports_dagster():
    for path in (ROOT / "assets" / "steps").rglob("*.py"):
        assert "dagster" not in {module[0] for module in imported_modules(path)}, path


def test_no_product_code_imports_a_development_dependency():
    for folder in MAY_IMPORT:
        for path in (ROOT / folder).rglob("*.py"):
            assert {"arch", "pytest"}.isdisjoint(name[0] for name in imported_modules(path)), path


def test_every_package_is_listed_for_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {
        ".".join(["tailhouse", *path.parent.relative_to(ROOT).parts])
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found | {"tailhouse"} == set(project["tool"]["setuptools"]["packages"])


def test_every_library_that_the_product_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["cluster"], *extras["yahoo"]]
    declared = {canonicalize_name(Requirement(each).name) for each in wanted}
    providers = importlib.metadata.packages_distributions()
    paths = [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]
    imported = {module[0] for path in paths for module in imported_modules(path)}
    libraries = imported - sys.stdlib_module_names - {"tailhouse"}
    assert "cvxpy" in libraries
    assert {
        name for name in libraries if declared.isdisjoint(map(canonicalize_name, providers[name]))
    } == set()


def test_python_is_allowed_as_far_as_dagster_allows_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    ours = SpecifierSet(project["requires-python"])
    dagsters = SpecifierSet(importlib.metadata.metadata("dagster")["Requires-Python"])
    later = [f"3.{minor}" for minor in range(11, 30)]
    assert list(ours.filter(later)) == list(dagsters.filter(later))
