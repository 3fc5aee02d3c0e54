"""tailhouse.toml: one file here for each of its sections."""

from .reading import read_settings
from .root import Settings

__all__ = ["Settings", "read_settings"]
