import numpy as np
import pytest

from tailhouse.warehouse import files


@pytest.mark.parametrize("size", [0, 100, 5 * 65536, 5 * 65536 + 4096, 5 * 65536 + 7])
def test_a_copy_is_exact_at_any_size(tmp_path, monkeypatch, size):
    monkeypatch.setattr(files, "_CHUNK_BYTES", 65536)
    content = np.random.default_rng(size).bytes(size)
    (tmp_path / "source").write_bytes(content)
    files.copy_atomically(tmp_path / "source", tmp_path / "copies" / "target")
    assert [path.read_bytes() for path in (tmp_path / "copies").iterdir()] == [content]
