"""Reads tailhouse.toml, and words what is wrong with it."""

import tomllib
from collections.abc import Collection
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import TailhouseError
from .root import Settings


def read_settings(path: Path, models: Collection[str] | None = None) -> Settings:
    """The defaults if there is no file. Model names are checked if `models` lists them."""
    try:
        text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
        return Settings.model_validate(tomllib.loads(text), context={"models": models})
    except OSError as error:
        raise TailhouseError(f"{path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise TailhouseError(f"{path}: not UTF-8 text, at byte {error.start}.") from error
    except tomllib.TOMLDecodeError as error:
        raise TailhouseError(f"{path}: not valid TOML: {error}.") from error
    except ValidationError as error:
        problems = "\n".join(f"{path}: {_describe(problem)}" for problem in error.errors())
        raise TailhouseError(problems) from error


def _describe(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    elif problem["type"] == "missing":
        cause = "this setting is required."
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"should be a table such as {{ key = value }}, not {problem['input']!r}."
    elif problem["type"] == "date_type":
        cause = f"should be a date without quotes, such as 2008-12-31, not {problem['input']!r}."
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r}."
    return f"{key}: {cause}" if key else cause
