"""A kernel works, and is never stale, whether or not it can be kept on disk."""

import importlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock
from numba.core import config

from tailhouse.analytics.numerics import kernel_cache, source_hash

KERNEL = """
from tailhouse.analytics.numerics.compiled import compiled
from .rates import RATE

@compiled
def grown(amount):
    return amount * RATE
"""
CALLER = """
from tailhouse.analytics.numerics.compiled import compiled
from .kernel import grown

@compiled
def grown_twice(amount):
    return grown(grown(amount))
"""

pytestmark = pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")


def forget():
    for name in [name for name in sys.modules if name.startswith("tiny_kernels")]:
        del sys.modules[name]
    for cached in (
        *(kernel_cache._verified_folder, kernel_cache._warn_of_no_cache),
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
    assert again(10) == 20 and again.stats.cache_hits
    assert load(3)(10) == 30 and not caplog.messages


def test_a_caller_is_compiled_again_when_its_callee_in_another_file_changes(load, tmp_path):
    (tmp_path / "tiny_kernels" / "caller.py").write_text(CALLER)
    for rate in (2, 3):
        load(rate)
        assert importlib.import_module("tiny_kernels.caller").grown_twice(10) == 10 * rate**2


def test_each_signature_has_a_file_of_its_own_and_older_code_is_removed(load, tmp_path):
    kernel = load(2)
    assert kernel_cache.is_on_disk(kernel) is False
    assert (kernel(10), kernel(0.5)) == (20, 1.0) and kernel_cache.is_on_disk(kernel)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert kernel_cache.is_on_disk(changed := load(3)) is False
    assert changed(10) == 30 and len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "checksum"])
def test_a_file_that_was_cut_short_is_compiled_again(load, tmp_path, pattern):
    load(2)(10)
    (kept,) = tmp_path.rglob(pattern)
    kept.write_bytes(kept.read_bytes()[:10])
    assert load(2)(10) == 20 and kept.stat().st_size > 10
    again = load(2)
    assert again(10) == 20 and again.stats.cache_hits


def test_machine_code_with_a_block_of_zeros_is_compiled_again(load, tmp_path):
    load(2)(10)
    (kept,) = tmp_path.rglob("*.nbc")
    code = bytearray(kept.read_bytes())
    start = code.index(b"\x7fELF") + 64  # its instructions follow this header
    code[start : start + 4096] = bytes(4096)
    kept.write_bytes(code)
    script = "from tiny_kernels.kernel import grown; print(grown(10))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"20"


def test_it_waits_for_another_that_is_saving_but_not_for_ever(load, tmp_path, monkeypatch):
    kernel = load(2)
    (folder,) = tmp_path.glob("tiny_kernels/__pycache__/kernel.*/*")
    with FileLock(folder / "lock"), ThreadPoolExecutor(1) as another:
        monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT", 1)
        started = time.monotonic()
        assert another.submit(kernel, 10).result() == 20
    assert time.monotonic() - started >= 1


def test_other_libraries_kernels_keep_their_own_folder(load):
    load(2)(10)
    assert config.CACHE_DIR == ""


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
