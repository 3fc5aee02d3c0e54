"""Loads the report's templates, and keeps them compiled beside the package's bytecode."""

from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from ..warehouse.digests import digest

_OPTIONS: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}


def template_environment(folder: Path) -> jinja2.Environment:
    # Jinja itself notices only a change in the template or in Python.
    names = f"template-{digest(jinja2.__version__, _OPTIONS)}-%s.cache"
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        bytecode_cache=_KeptIfPossible(str(Path(cache_from_source(__file__)).parent), names),
        **_OPTIONS,
    )


class _KeptIfPossible(jinja2.FileSystemBytecodeCache):
    """A read-only install, or a file that a crash cut short, is only slower."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # unpickling can raise nearly anything
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
