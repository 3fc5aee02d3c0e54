"""A kernel works, and is never stale, whether or not it can be kept on disk."""

import importlib
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock
from numba.core import caching, config

from tailhouse.analytics.numerics import kernel_cache, source_hash

KERNEL = """
from tailhouse.analytics.numerics.compiled import compiled
from .rates import RATE

@compiled
def grown(amount):
    return amount * RATE

@compiled
def grown_twice(amount):
    return grown(grown(amount))
"""

pytestmark = pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")


def forget():
    for name in [name for name in sys.modules if name.startswith("tiny_kernels")]:
        del sys.modules[name]
    for cached in (
        *(kernel_cache._import_aware_cache, kernel_cache._warn),
        *(source_hash.source_hash, source_hash._source),
    ):
        cached.cache_clear()


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel as a new process would."""
    (package := tmp_path / "tiny_kernels").mkdir()
    (package / "kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def with_rate(rate):
        (package / "rates.py").write_text(f"RATE = {rate}")
        forget()
        return importlib.import_module("tiny_kernels.kernel").grown

    yield with_rate
    forget()


def test_it_is_kept_until_a_module_that_it_imports_changes(load, caplog):
    assert load(2)(10) == 20
    again = load(2)
    assert again(10) == 20 and again.func.stats.cache_hits
    assert load(3)(10) == 30 and not caplog.messages


def test_each_signature_has_a_file_of_its_own_and_older_code_is_removed(load, tmp_path):
    kernel = load(2)
    assert kernel_cache.is_on_disk(kernel) is False
    assert (kernel(10), kernel(0.5)) == (20, 1.0) and kernel_cache.is_on_disk(kernel)
    assert len(list(tmp_path.rglob("*.nb?"))) == 2
    assert kernel_cache.is_on_disk(changed := load(3)) is False
    assert changed(10) == 30 and len(list(tmp_path.rglob("*.nb?"))) == 1


def test_a_file_that_was_cut_short_is_compiled_again(load, tmp_path):
    load(2)(10)
    (kept,) = tmp_path.rglob("*.nbc")
    kept.write_bytes(kept.read_bytes()[:100])
    assert load(2)(10) == 20 and kept.stat().st_size > 100


def test_it_waits_for_another_that_is_compiling_it_but_not_for_ever(load, monkeypatch):
    kernel = load(2)
    with FileLock(kernel.func._cache._cache_file.lock), ThreadPoolExecutor(1) as another:
        monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT", 1)
        started = time.monotonic()
        assert another.submit(kernel, 10).result() == 20
    assert time.monotonic() - started >= 1


def test_a_callee_is_compiled_only_as_a_part_of_its_caller(load):
    grown = load(2)
    assert sys.modules[grown.__module__].grown_twice(10) == 40
    assert not grown.func.signatures and kernel_cache.is_on_disk(grown) is False


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore XDG_CACHE_HOME")
def test_it_runs_where_neither_the_package_nor_the_home_can_be_written(
    load, tmp_path, monkeypatch, caplog
):
    # A file in each folder's place stops root as well.
    (blocked := tmp_path / "tiny_kernels" / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert load(2)(10) == 20
    (message,) = caplog.messages
    assert "NUMBA_CACHE_DIR" in message


def test_a_numba_with_other_private_names_compiles_anew(load, monkeypatch, caplog):
    monkeypatch.delattr(caching.Cache, "_index_key")
    assert [load(2)(10), load(3)(10)] == [20, 30]
    assert "this version of numba" in caplog.messages[0]
