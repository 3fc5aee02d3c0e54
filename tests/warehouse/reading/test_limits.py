"""Input past the limits is refused by a process that may use only 2 GB."""

import gzip
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from tailhouse.warehouse.reading import refusals

READ_EACH = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 * 2**30, 2 * 2**30))
from tailhouse.warehouse.reading.prices.files import ReadingOptions, RefusalError, read_file
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        read_file(path, ReadingOptions(), path.name)
    except RefusalError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap and sparse files need Linux")
def test_each_limit(tmp_path):
    header = b"date,close\n2024-01-30,1\n"
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(refusals.MAX_FILE_BYTES + 1)
    (tmp_path / "long_line.csv").write_bytes(header + b"9" * 10 * refusals.MAX_LINE_BYTES)
    (tmp_path / "many_columns.csv").write_bytes(b"date" + b",a" * refusals.MAX_COLUMNS + b"\n")
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(header * 500_000) * 400)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "far_cell.xlsx")
    with zipfile.ZipFile(tmp_path / "padded.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = refusals.MAX_WORKBOOK_BYTES + 1
    (tmp_path / "nested.json").write_bytes(b"[" * 1_000_000)
    (tmp_path / "nested_a_little.json").write_bytes(b'{"a":' * 33 + b"1" + b"}" * 33)
    (tmp_path / "values.json").write_bytes(b"[" + b"{}," * refusals.MAX_JSON_VALUES + b"{}]")
    (tmp_path / "sparse.jsonl").write_text("".join(f'{{"k{n}": 1}}\n' for n in range(19_000)))
    with (tmp_path / "weighty.json").open("wb") as file:
        file.write(b'[{"a": "' + b"x" * 2**16)
        file.truncate(refusals.MAX_JSON_BYTES + 1)

    command = [sys.executable, "-c", READ_EACH, tmp_path]
    messages = subprocess.run(
        command, capture_output=True, text=True, check=True
    ).stdout.splitlines()

    assert [message.split(":")[0] for message in messages] == [
        "far_cell.xlsx",
        "huge.csv",
        "long_line.csv, line 3",
        "many_columns.csv, line 1",
        "nested.json",
        "nested_a_little.json",
        "packed.csv.gz",
        "padded.xlsx",
        "sparse.jsonl",
        "values.json",
        "weighty.json",
    ]
    assert all("limit" in message for message in messages)
