"""Keeps compiled kernels on disk with numba's own cache, and guards against what that overlooks.

| numba | So here |
|---|---|
| Watches only a kernel's own file, not its callees' | A folder is named for all that it imports |
| Runs damaged machine code, and crashes | A folder that fails its checksum is emptied |
| Can mix up what two processes save at once | They take turns |
"""

import hashlib
import logging
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import numba
import platformdirs
from numba.core import config, event

from .source_hash import source_hash

_LONGEST_WAIT = 60  # seconds; the process that holds the lock may have been suspended
_folders: dict[object, Path] = {}  # by kernel


def cached_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with a cache wherever one can be written."""
    settings: Any = config
    folder = None if settings.DISABLE_JIT else _verified_folder(function.__code__.co_filename)
    if folder is None:
        return numba.njit(**options)(function)
    # numba reads this setting as it decorates, so other libraries' kernels are not affected.
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        kernel = numba.njit(cache=True, **options)(function)
    finally:
        settings.CACHE_DIR = before
    _folders[kernel] = folder
    return kernel


def is_on_disk(kernel: object) -> bool | None:
    """Whether any of its module is kept for today's source; None if it cannot be kept."""
    return any(_folders[kernel].rglob("*.nbc")) if kernel in _folders else None


@cache
def _verified_folder(module_file: str) -> Path | None:
    source, settings = Path(module_file), vars(config)
    chosen = [settings["CACHE_DIR"]] if settings["CACHE_DIR"] else []
    install = hashlib.sha256(bytes(source)).hexdigest()[:8]
    module = f"{source.stem}.{install}.{sys.implementation.cache_tag}"
    for root in (*chosen, source.parent / "__pycache__", platformdirs.user_cache_dir("tailhouse")):
        folder = Path(root, module, f"{source_hash(module_file)}-{numba.__version__}")
        with suppress(OSError):
            if not folder.is_dir():
                shutil.rmtree(folder.parent, ignore_errors=True)  # of earlier versions
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            with _locked_and_verified(folder):
                return folder
    _warn_of_no_cache()
    return None


@contextmanager
def _locked_and_verified(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a timeout, or a disk that has no locks
            held.enter_context(filelock.FileLock(folder / "lock", timeout=_LONGEST_WAIT))
        recorded = folder / "checksum"
        if not recorded.is_file() or recorded.read_bytes() != _checksum(folder):
            for path in _kernel_files(folder):
                path.unlink(missing_ok=True)
        yield


def _kernel_files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    found = hashlib.sha256()
    for path in _kernel_files(folder):
        found.update(path.name.encode() + path.read_bytes())
    return found.digest()


class _Saving(event.Listener, threading.local):
    """numba saves a kernel after the event of its compiling, and before it frees its own lock."""

    def __init__(self) -> None:
        self._held = ExitStack()

    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        with suppress(OSError):  # without its checksum, the kernel is compiled again
            self._held.close()
            if event.kind == "numba:compile" and (folder := _folders.get(event.data["dispatcher"])):
                self._held.enter_context(_locked_and_verified(folder))
                self._held.callback(lambda: (folder / "checksum").write_bytes(_checksum(folder)))


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "Warning: the models are compiled again in each run, which can take minutes, since no "
        "folder for them can be written. Set NUMBA_CACHE_DIR to one that can."
    )


_saving = _Saving()
event.register("numba:compile", _saving)
event.register("numba:compiler_lock", _saving)
