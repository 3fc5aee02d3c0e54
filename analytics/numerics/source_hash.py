"""A version for a module that changes whenever code it may run changes."""

import hashlib
import re
from functools import cache
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^\s*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_hash(module_file: str) -> str:
    """Hash a module together with all that it imports, at any depth, from this project."""
    pending, reached = [Path(module_file).resolve()], set[Path]()
    while pending:
        path = pending.pop()
        if path not in reached:
            reached.add(path)
            pending.extend(_imported_files(path))
    sources = sorted(_source(path) for path in reached)
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()[:16]


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imported_files(importer: Path) -> list[Path]:
    files = []
    for dots, module, names in _RELATIVE_IMPORT.findall(_source(importer)):
        target = importer.parents[len(dots) - 1].joinpath(*module.split("."))
        if not target.is_dir():
            files.append(target.with_suffix(".py"))
            continue
        for name in re.findall(r"\w+", names):
            submodule = target / f"{name}.py"
            files.append(submodule if submodule.is_file() else target / "__init__.py")
    return [path for path in files if path.is_file()]
