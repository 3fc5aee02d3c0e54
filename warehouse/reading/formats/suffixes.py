"""The endings of price files' names. What a file holds is decided from its content."""

from pathlib import PurePath

SUFFIXES = frozenset(
    [
        ".csv",
        ".tsv",
        ".tab",
        ".txt",
        ".dat",
        ".prn",
        ".xls",
        ".xlsx",
        ".xlsm",
        ".xlsb",
        ".ods",
        ".json",
        ".jsonl",
        ".ndjson",
        ".parquet",
        ".pq",
        ".gz",
        ".bz2",
        ".xz",
        ".zip",
    ]
)


def bare_name(file_name: str) -> str:
    """BRK.B for BRK.B.csv.gz."""
    path = PurePath(file_name)
    while path.suffix.lower() in SUFFIXES:
        path = path.with_suffix("")
    return path.name
