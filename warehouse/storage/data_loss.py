"""Says what a recovery cannot keep, and how to go on."""

from collections.abc import Iterator, Sequence

from ..errors import TailhouseError
from ..loading.journal import Entry, Load
from ..loading.originals import Originals, describe_loads
from ..reading.refusals import listed
from ..workspace import Workspace
from .comparison import Comparison, is_among
from .copies import Copy


class LossError(TailhouseError):
    """Going on would lose some of the record or the loads, and the user has not agreed to it."""

    def __init__(self, workspace: Workspace, losses: Sequence[str]) -> None:
        lines = [
            f"{workspace.home} cannot be recovered whole, so nothing was built or published.",
            *(f"- {loss}" for loss in losses),
            "Put back what you can from a backup, and build again. To go on with what is left, "
            "run `tailhouse build` with --accept-loss. That deletes nothing: the files that it "
            f"cannot use go to {workspace.backups}.",
        ]
        super().__init__("\n".join(lines))


def losses_in(workspace: Workspace, found: Comparison, build: Copy) -> Iterator[str]:
    """Those that show without reading any original."""
    unlisted = Originals(workspace).unlisted(found.entries.values())
    if _is_record_lost(workspace, found, has_loaded=bool(found.last_number or unlisted)):
        yield (
            f"The record (`builds` and `published_forecasts`) can be read in none of "
            f"{workspace.published}, {workspace.build_database} and {workspace.record_copy}."
        )
    yield from _divergence(found)
    if gaps := found.gaps:
        damaged = [str(file.path) for file in found.damaged_files]
        cause = f"Damaged: {', '.join(damaged)}." if damaged else "Its file is gone."
        numbers = listed([f"#{number}" for number in gaps])
        yield f"The journal of loads and removals has lost {numbers}. {cause}"
    # A build database that is up to date shows that these were never loaded.
    is_witness = (build.has_loads or build.entries) and len(build.entries) == len(found.entries)
    if unlisted and not (is_witness and not gaps) and not (found.diverged or found.diverged_files):
        more = f" and {len(unlisted) - 1} more" if unlisted[1:] else ""
        yield (
            f"No journal entry says how to read the kept original {unlisted[0]}{more}. After "
            "going on, load each by naming it in `tailhouse build`, with its reading options."
        )


def lost_originals(loads: Sequence[Load]) -> str:
    return (
        f"The prices of {describe_loads(loads)} must be read again, and the kept originals are "
        "missing, damaged or unreadable. Naming the same files in `tailhouse build` mends that."
    )


def _is_record_lost(workspace: Workspace, found: Comparison, *, has_loaded: bool) -> bool:
    if any(copy.publications for copy in found.agreeing):
        return False
    has_published = any(
        copy.is_damaged and copy.path != workspace.build_database for copy in found.agreeing
    )
    return has_published or (has_loaded and not any(copy.has_record for copy in found.agreeing))


def _divergence(found: Comparison) -> Iterator[str]:
    others = [*found.diverged, *found.diverged_files]
    if not others:
        return
    kept = next((copy for copy in found.agreeing if copy.publications or copy.entries), None)
    published = {start for copy in found.agreeing for start in copy.publications}
    starts = sorted({start for copy in found.diverged for start in copy.publications} - published)
    entries: dict[int, Entry] = {
        number: entry
        for other in others
        for number, entry in sorted(other.entries.items())
        if not is_among(entry, found.entries)
    }
    loads = [entry for entry in entries.values() if isinstance(entry, Load)]
    parts = []
    if starts:
        parts.append(
            f"{_counted(len(starts), 'published build')}, up to {starts[-1]:%Y-%m-%d %H:%M} UTC"
        )
    if loads:
        parts.append(f"the loads of {describe_loads(loads)}")
    if removals := len(entries) - len(loads):
        parts.append(_counted(removals, "removal"))
    yield (
        f"{others[0].path} has another history than {kept.path if kept else 'the files before it'}"
        ", as when a backup is restored over a workspace that was built further. Going on keeps "
        f"the latter's, and leaves out {'; '.join(parts) or 'the rows that it lacks'}."
        + (" To keep the former's, first move the latter away." if found.diverged else "")
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
