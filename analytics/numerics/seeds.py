"""Random draws that a rebuild repeats."""

import hashlib

import numpy as np


def generator_for(*key: object) -> np.random.Generator:
    """A generator seeded from a row's key."""
    digest = hashlib.sha256("\0".join(map(str, key)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))
