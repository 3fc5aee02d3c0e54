"""Hashes what a function or class means, so that only a change of meaning recomputes.

The hash covers its definition, each definition in this project that its names reach, and the
versions of the numerical libraries. Comments, docstrings, annotations, layout and unreached code
do not count. Nor does an object that it is handed: see `Step` for how those are covered.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from ..digests import digest
from ..settings.section import Section
from ..source_memo import ROOT, project_sources, remembered

_PROJECT = __name__.partition(".")[0]
# Every figure may pass through these, whatever the code at hand imports.
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite")
# These only carry figures, or keep compiled code.
_CARRIERS = ("pyarrow", "pydantic", "pydantic_core", "threadpoolctl", "filelock", "platformdirs")
_NO_MEANING = {"annotation", "returns", "type_comment", "ctx", "kind"}

Name = tuple[str, str]  # a module, and a name in it: `function`, `Class` or `Class.method`


@cache
def code_hash(code: Callable[..., Any]) -> str:
    """Of a function or class that is defined at the top of its module."""
    name = code.__module__, code.__qualname__.partition(".")[0]
    is_ours = name[0].startswith(f"{_PROJECT}.")
    meaning, libraries = remembered(name, _reach) if is_ours else _reach(name)
    return digest(meaning, [(library, library_version(library)) for library in libraries])


def _reach(start: Name) -> tuple[str, list[str]]:
    """A hash of all the definitions that this one reaches, and the libraries that they use."""
    pending, reached = [start], set[Name]()
    libraries = set(_NUMERICAL)
    while pending:
        if (name := pending.pop()) in reached:
            continue
        reached.add(name)
        definition = _definition(name)
        pending += definition.uses
        libraries |= definition.libraries
        # Settings are handed in, so their methods are found by name.
        pending += [each for used in definition.attributes for each in _settings_methods()[used]]
    return digest(sorted(_definition(name).meaning for name in reached)), sorted(libraries)


@cache
def library_version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None


@dataclass(frozen=True)
class _Definition:
    meaning: str
    uses: list[Name]
    libraries: set[str]
    attributes: set[str]


class _Module:
    """The top-level statements and imports of one source file."""

    def __init__(self, name: str, path: Path) -> None:
        self.name = name
        self.statements: dict[str, list[ast.stmt]] = defaultdict(list)
        self.side_effects: list[ast.stmt] = []  # these could change any name
        self.package = name if path.stem == "__init__" else name.rpartition(".")[0]
        tree = ast.parse(project_sources().get(path) or path.read_bytes())
        self.imports = _imported(tree.body, self.package)
        for statement in tree.body:
            if names := _defined_names(statement):
                for defined in names:
                    self.statements[defined].append(statement)
            elif not isinstance(statement, ast.Import | ast.ImportFrom):
                self.side_effects.append(statement)

    def find(self, name: str) -> list[ast.stmt]:
        owner, _, method = name.partition(".")
        found = self.statements[owner]
        if method:
            classes = [each for each in found if isinstance(each, ast.ClassDef)]
            return [
                node for each in classes for node in each.body if method in _defined_names(node)
            ]
        return [*found, *self.side_effects]


@cache
def _definition(name: Name) -> _Definition:
    module = _module(name[0])
    if module is None:
        raise ValueError(f"The source of {name[0]} cannot be read.")
    nodes: list[ast.AST] = []
    tree = _without_remarks(module.find(name[1]), nodes)
    imports = module.imports | _imported(nodes, module.package)
    uses, libraries, bindings = [], set(), set()
    for local, *attributes in set(_dotted_names(nodes)):
        if module.statements.get(local):
            uses.append((module.name, local))
        if target := imports.get(local):
            library = target.partition(".")[0]
            own = list(_resolve([*target.split("."), *attributes])) if library == _PROJECT else []
            uses += own
            # With its module left out, a definition can move and keep its meaning.
            bindings.add((local, *(sorted(each[1] for each in own) or [target])))
            if library not in (_PROJECT, *_CARRIERS) and library not in sys.stdlib_module_names:
                libraries.add(library)
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    return _Definition(digest(tree, sorted(bindings)), uses, libraries, attributes)


def _without_remarks(node: Any, nodes: list[ast.AST], in_class: bool = False) -> object:
    """The tree as nested lists, less docstrings and annotations. Its nodes are added to `nodes`."""
    if isinstance(node, list):
        return [_without_remarks(item, nodes, in_class) for item in node if not _is_remark(item)]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.AnnAssign) and node.value and not in_class:
        node = ast.Assign([node.target], node.value)
    nodes.append(node)
    in_class = isinstance(node, ast.ClassDef)
    fields = [field for field in node._fields if field not in _NO_MEANING]
    children = [_without_remarks(getattr(node, field), nodes, in_class) for field in fields]
    tree = [type(node).__name__, *children]
    if isinstance(node, ast.AnnAssign):
        # All that a dataclass takes from an annotation is whether it makes a field.
        tree.append("ClassVar" in ast.unparse(node.annotation))
    return tree


def _is_remark(node: object) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Pass)


def _dotted_names(nodes: list[ast.AST]) -> Iterator[tuple[str, ...]]:
    """Each name, with the attributes that follow it: `outcomes.OK`, and not `outcomes` too."""
    inner = {id(node.value) for node in nodes if isinstance(node, ast.Attribute)}
    for node in (node for node in nodes if id(node) not in inner):
        attributes = []
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node.attr)
            node = node.value
        if isinstance(node, ast.Name):
            yield (node.id, *attributes)


def _resolve(dotted: list[str]) -> Iterator[Name]:
    """The definition behind a dotted name; for a module, all of its definitions."""
    for length in range(len(dotted), 0, -1):
        if module := _module(".".join(dotted[:length])):
            name, *attributes = dotted[length:] or [""]
            if module.statements.get(name):
                yield module.name, name
            elif name in module.imports:
                yield from _resolve([*module.imports[name].split("."), *attributes])
            else:
                yield from ((module.name, each) for each in list(module.statements))
            return


@cache
def _module(name: str) -> _Module | None:
    project, *parts = name.split(".")
    if project == _PROJECT:
        paths = [Path(f"{ROOT.joinpath(*parts)}.py"), ROOT.joinpath(*parts, "__init__.py")]
        # A case-blind file system would take the class `models.Gev` for the module `models.gev`.
        paths = paths if name.islower() else []
    else:
        paths = [Path(getattr(sys.modules.get(name), "__file__", None) or "")]
    return next((_Module(name, path) for path in paths if path.is_file()), None)


def _imported(nodes: Iterable[ast.AST], package: str) -> dict[str, str]:
    """By local name, the dotted name of each thing that these nodes import."""
    found = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found |= {alias.asname or alias.name: f"{source}.{alias.name}" for alias in node.names}
        for alias in node.names if isinstance(node, ast.Import) else ():
            top = alias.name.partition(".")[0]
            found[alias.asname or top] = alias.name if alias.asname else top
    return found


def _defined_names(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.Assign(targets=targets):
            pass
        case ast.AnnAssign(target=target) | ast.AugAssign(target=target):
            targets = [target]
        case _:
            return []
    return [node.id for each in targets for node in ast.walk(each) if isinstance(node, ast.Name)]


@cache
def _settings_methods() -> dict[str, list[Name]]:
    methods, sections = defaultdict(list), Section.__subclasses__()
    while sections:
        section = sections.pop()
        sections += section.__subclasses__()
        for name, member in vars(section).items():
            if callable(member) or isinstance(member, property):
                methods[name].append((section.__module__, f"{section.__qualname__}.{name}"))
    return methods
