"""Released names stay for good, and a new public name is a deliberate line in the list."""

import inspect
import typing

import pydantic
import typer.main

from support import ROOT
from tailhouse import analytics, assets, report, warehouse
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options
from tailhouse.assets.definitions import defs
from tailhouse.cli.main import app
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.catalog.macros import builtin_macros
from tailhouse.warehouse.settings import Settings


def setting_names(annotation, prefix=""):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + name
            yield from setting_names(field.annotation, f"{prefix}{name}.")
    for argument in typing.get_args(annotation):
        yield from setting_names(argument, prefix)


def surface():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        yield from (f"flag {name} {flag}" for flag in flags)
    yield from (f"setting {name}" for name in setting_names(Settings))
    for module in (analytics, assets, report, warehouse):
        yield from (f"python {module.__name__}.{name}" for name in module.__all__)
    yield from (f"fit_option {name}" for name in inspect.signature(Options).parameters)
    for name, model in MODELS.items():
        yield " ".join(["model", name, *model.parameter_names])
    yield from (f"dagster {each.name}" for each in [*defs.jobs, *defs.schedules, *defs.sensors])
    yield from (f"macro {each.signature}" for each in builtin_macros() if "." not in each.name)
    for table in builtin_catalog().values():
        if table.kind == "record" or not table.is_internal:
            yield from (f"column {table.name}.{each.name} {each.type}" for each in table.columns)


def test_the_public_surface_is_the_listed_one():
    listed = set((ROOT / "tests" / "public_surface.txt").read_text(encoding="utf-8").splitlines())
    found = set(surface())
    assert sorted(listed - found) == [], "released names must stay"
    assert sorted(found - listed) == [], "list these, if they are meant to be public"
