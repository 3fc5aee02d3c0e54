"""Keeps what was worked out from the project's source beside its bytecode, until it changes.

Parsing the Python for its code hashes, and the SQL, would otherwise cost every build a second.
"""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any, TypeVar

from .files import durably_written

Key = TypeVar("Key")

ROOT = Path(__file__).parents[1]
_FILE = Path(cache_from_source(__file__)).with_suffix(".json")
_LOCK = threading.Lock()


@cache
def project_sources() -> dict[Path, bytes]:
    """Read once, so that a file saved meanwhile cannot be remembered as its earlier self."""
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    paths = sorted(path for package in packages for path in package.rglob("*.py"))
    return {path: path.read_bytes() for path in paths}


def remembered(key: Key, work_out: Callable[[Key], Any]) -> Any:
    """The result must depend on the key and the project's Python alone, and fit in JSON."""
    with _LOCK:
        known = _known()
        if str(key) not in known:
            known[str(key)] = work_out(key)
            with suppress(OSError):  # a read-only install is only slower
                _FILE.parent.mkdir(parents=True, exist_ok=True)
                with durably_written(_FILE) as draft:
                    draft.write_text(json.dumps({_source_hash(): known}), encoding="utf-8")
        return known[str(key)]


@cache
def _known() -> dict[str, Any]:
    try:
        return json.loads(_FILE.read_bytes())[_source_hash()]
    except (OSError, ValueError, KeyError, TypeError):
        return {}


@cache
def _source_hash() -> str:
    whole = hashlib.sha256(sys.version.encode())
    for path, source in project_sources().items():
        whole.update(b"%b\0%b\0" % (os.fsencode(path.relative_to(ROOT)), source))
    return whole.hexdigest()
