"""One file per table or view, in a folder per layer. docs/architecture.md gives the header."""

from pathlib import Path

DIRECTORY = Path(__file__).parent
