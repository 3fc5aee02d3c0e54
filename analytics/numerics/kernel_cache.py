"""Keeps compiled kernels on disk. Where that cannot be done safely, each process compiles anew."""

import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import filelock
import numba

from .source_hash import source_hash

_LONGEST_WAIT = 60  # seconds; the process that is compiling may have been suspended


def cache_on_disk(kernel: Any, function: Callable[..., Any]) -> None:
    """Give numba's `kernel` of this function a cache, or say once why it has none."""
    try:
        _ = kernel._cache
        kernel._cache = _import_aware_cache()(function)
        kernel.compile = partial(_compile_in_turn, kernel.compile, kernel._cache._cache_file.lock)
    except (ImportError, AttributeError, TypeError):  # these names are private, and may change
        _warn("this version of numba keeps them in an unknown way; see constraints.txt")
    except RuntimeError:
        _warn("no folder for them can be written. Set NUMBA_CACHE_DIR to one that can")


def _compile_in_turn(load_or_compile: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """While another process compiles this kernel, wait, and then find it on disk."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a timeout, or a disk that has no locks
            held.enter_context(filelock.FileLock(lock, timeout=_LONGEST_WAIT))
        return load_or_compile(signature)


def is_on_disk(kernel: Any) -> bool | None:
    """Whether a `compiled` kernel is kept for today's source; None if it cannot be kept."""
    files = getattr(getattr(getattr(kernel, "func", None), "_cache", None), "_cache_file", None)
    return bool(files.current()) if isinstance(files, _KernelFiles) else None


class _KernelFiles:
    """A file for each signature, named after all that decides its code.

    numba numbers its files in an index, so two processes that compile at once can give two
    signatures one file, or read an old file under a new entry.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._folder, self._source = Path(folder), Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__name__}.{sys.implementation.cache_tag}"
        self.lock = self._folder / f"{self._name}.lock"

    def current(self) -> list[Path]:
        return list(self._folder.glob(f"{self._stem}.*.nbc"))

    def load(self, key: Any) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):  # missing, or cut short by a crash
            return None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        for path in self._folder.glob(f"{self._name}.*.nbc"):
            if not path.name.startswith(self._stem):
                path.unlink(missing_ok=True)
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(dumps(code))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    @property
    def _stem(self) -> str:
        return f"{self._name}.{source_hash(str(self._source))}-{numba.__version__}"

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._stem}.{_short_hash(repr(key))}.nbc"


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _import_aware_cache() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime.nrt import rtsys

    # Without this method ours would never be called, and stale code would be served.
    numbas_key = FunctionCache._index_key

    class _ImportAwareCache(FunctionCache):
        """numba watches only a kernel's own file, and would serve stale code of its callees."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self.kernel_file = function.__code__.co_filename
            self._cache_file = _KernelFiles(self.cache_path, function)

        def _index_key(self, *given: Any, **named: Any) -> Any:
            return (numbas_key(self, *given, **named), source_hash(self.kernel_file))

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            """numba would first load all of its compiler, which only a miss needs."""
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                if kept := self._load_overload(sig, target_context):
                    return kept
            target_context.refresh()
            return None

    return _ImportAwareCache


@cache
def _warn(cause: str) -> None:
    logging.getLogger(__name__).warning(
        "Warning: the models are compiled again in each run, which can take minutes, since %s.",
        cause,
    )
