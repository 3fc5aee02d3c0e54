"""Short hashes of plain data."""

import hashlib


def digest(*parts: object) -> str:
    """The same in every process, for parts whose `repr` is."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
