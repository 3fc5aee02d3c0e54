"""Hands the engine the steps and the models, which it does not import."""

import importlib
import pkgutil
from contextlib import AbstractContextManager
from functools import cache

from ..analytics.models.registry import MODELS
from ..warehouse.building import build
from ..warehouse.building.pipeline import Pipeline
from ..warehouse.building.request import Progress, Request
from ..warehouse.building.step import Step
from ..warehouse.catalog.builtin import builtin_catalog
from ..warehouse.catalog.user_tables import workspace_catalog
from ..warehouse.settings import read_settings
from ..warehouse.workspace import Workspace
from . import steps


@cache
def python_steps() -> tuple[Step, ...]:
    """The `STEPS` of every module under steps/."""
    names = [module.name for module in pkgutil.walk_packages(steps.__path__, f"{steps.__name__}.")]
    return tuple(
        step for name in names for step in vars(importlib.import_module(name)).get("STEPS", [])
    )


@cache
def builtin_pipeline() -> Pipeline:
    """The pipeline of a workspace with no SQL of its own."""
    return Pipeline(builtin_catalog(), python_steps())


def workspace_pipeline(workspace: Workspace) -> Pipeline:
    """Read without the lock, and without creating anything."""
    settings = read_settings(workspace.settings_file, MODELS)
    return Pipeline(workspace_catalog(workspace, settings), python_steps())


def open_build(
    workspace: Workspace, request: Request, progress: Progress
) -> AbstractContextManager[build.Build]:
    """A build of Tailhouse's steps and the workspace's own SQL, under the workspace's lock."""
    return build.open_build(
        workspace, request, progress, python_steps=python_steps(), model_names=MODELS
    )
