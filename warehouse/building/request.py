"""What the caller of a build asks for, and how it hears of the progress."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Request:
    """What a command or a Dagster run asks for, beyond the settings."""

    paths: Sequence[Path] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # how to read those paths
    full: bool = False
    daily: bool = False
    tables: Set[str] | None = None  # only these; by default all, or all that `daily` covers
    run_id: str | None = None  # of a run in Dagster, which publishes even if nothing is new
    scheduler: str | None = None
    accepts_loss: bool = False  # a recovery may go on without what it cannot bring back


class Progress:
    """Where a build says how it is going. The command line shows it; this base says nothing."""

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        """A step has begun, or has finished `done` of its `total` symbols."""

    def news(self, message: str) -> None:
        """Something routine has happened, such as the load of a file."""
        self.notice(message)

    def notice(self, message: str) -> None:
        """Something the user should read."""

    def alert(self, message: str, *, is_error: bool = False) -> None:
        """What a warning check found, which the table `alerts` holds too."""
        self.notice(f"{'Error' if is_error else 'Warning'}: {message}")
