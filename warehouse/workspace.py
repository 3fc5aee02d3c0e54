"""Where a workspace keeps its files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from .errors import TailhouseError
from .files import copy_atomically

Home = str | os.PathLike[str] | None

HOME_VARIABLE = "TAILHOUSE_HOME"
DAGSTER_SETTINGS = Path(__file__).parents[1] / "dagster.yaml"
SETTINGS_TEMPLATE = Path(__file__).parent / "settings" / "template.toml"


@dataclass(frozen=True)
class Workspace:
    home: Path

    @classmethod
    def locate(cls, home: Home = None) -> Self:
        chosen = home or os.environ.get(HOME_VARIABLE) or "workspace"
        return cls(Path(chosen).expanduser().resolve())

    @property
    def settings_file(self) -> Path:
        return self.home / "tailhouse.toml"

    @property
    def inbox(self) -> Path:
        return self.home / "inbox"

    @property
    def published(self) -> Path:
        return self.home / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.home / "report.html"

    @property
    def private(self) -> Path:
        return self.home / ".tailhouse"

    @property
    def build_database(self) -> Path:
        return self.private / "build.duckdb"

    @property
    def originals(self) -> Path:
        return self.private / "originals"

    @property
    def dagster_home(self) -> Path:
        return self.private / "dagster"

    @property
    def lock_file(self) -> Path:
        return self.private / "lock"

    @property
    def backups(self) -> Path:
        return self.private / "backups"

    @property
    def publishing_marker(self) -> Path:
        """Exists while the record speaks of a publication that may not have happened."""
        return self.private / "publishing"

    def create(self) -> None:
        """Make whatever is missing, and leave the rest alone."""
        try:
            for folder in (self.inbox, self.originals, self.dagster_home):
                folder.mkdir(parents=True, exist_ok=True)
            _copy_if_absent(SETTINGS_TEMPLATE, self.settings_file)
            # Dagster ignores the checkout's dagster.yaml once DAGSTER_HOME points here.
            _copy_if_absent(DAGSTER_SETTINGS, self.dagster_home / "dagster.yaml")
        except OSError as error:
            raise TailhouseError(
                f"Cannot create the workspace {self.home}: {error.strerror}."
            ) from error


def _copy_if_absent(source: Path, target: Path) -> None:
    if not target.exists():
        copy_atomically(source, target)
