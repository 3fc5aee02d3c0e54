"""Tells whether a DuckDB file is damaged."""

from pathlib import Path

import duckdb
import numpy as np

from ..access.readers import attach_read_only
from ..duck import Connection, identifier, scalar
from ..errors import TailhouseError

# The layout of storage format v1.0.0: three headers, then blocks that each start with a checksum.
_HEADER_BYTES = 3 * 4096
_BLOCK_WORDS = 256 * 1024 // 8
_CHECKSUM_SEED = np.uint64(5381)
_CHECKSUM_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_BLOCKS_BEYOND = """
select count(*) from pragma_storage_info(?)
where greatest(block_id, list_max(additional_block_ids)) >= ?
"""


class DamagedDatabaseError(TailhouseError):
    """The build database failed its checksums, or could not be read."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged. Nothing was published; the next build restores it from the "
            "published file and the kept originals."
        )


def is_sound(path: Path) -> bool:
    """DuckDB checks a block only when it reads it, and reading every table takes long.

    So check the blocks here. A bad one may be unused, and then DuckDB has the last word.
    """
    try:
        with attach_read_only(path) as connection:
            listed = connection.execute("select schema_name, table_name from duckdb_tables()")
            tables = [".".join(map(identifier, names)) for names in listed.fetchall()]
            if _is_cut_short(connection, path, tables):
                return False
            if not checksums_match(path):
                for table in tables:
                    scalar(connection, f"select max(hash(columns(*))) from {table}")
            return True
    except (TailhouseError, duckdb.Error):
        return False


def _is_cut_short(connection: Connection, path: Path, tables: list[str]) -> bool:
    present = (path.stat().st_size - _HEADER_BYTES) // (8 * _BLOCK_WORDS)
    if present >= scalar(connection, "select max(total_blocks) from pragma_database_size()"):
        return False
    # DuckDB itself trims unused blocks off the end.
    return any(scalar(connection, _BLOCKS_BEYOND, [table, present]) for table in tables)


def checksums_match(path: Path) -> bool:
    block = np.empty(_BLOCK_WORDS, "<u8")
    with path.open("rb", buffering=0) as file:
        file.seek(_HEADER_BYTES)
        while size := file.readinto(block.data):
            stored = block[0]
            block *= _CHECKSUM_FACTOR
            if size < block.nbytes or np.bitwise_xor.reduce(block[1:]) ^ _CHECKSUM_SEED != stored:
                return False
    return True
