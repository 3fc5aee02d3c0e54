"""Which parts of a step's tables are out of date."""

from dataclasses import dataclass

from ..catalog.tables import digest
from ..files import sha256_of
from ..storage.fingerprints import WHOLE, input_hashes, read_fingerprints
from .build import Build
from .step import SeriesStep, SqlStep, Step, WholeStep


@dataclass(frozen=True)
class Plan:
    recipe: str
    stale: dict[str, str]  # the hash of the inputs of each part to compute
    removed: list[str]  # symbols that are stored and no longer exist
    resumable: set[str]  # symbols whose stored rows came from the same code and settings

    @property
    def has_work(self) -> bool:
        return bool(self.stale or self.removed)


def is_by_symbol(step: Step) -> bool:
    return isinstance(step, SeriesStep | SqlStep) and step.outputs[0].is_by_symbol


def plan_step(build: Build, step: Step, *, full: bool = False) -> Plan:
    recipe = step.recipe(build.settings)
    if isinstance(step, WholeStep) and step.files:
        files = step.files(build.settings)
        recipe = digest(recipe, [sha256_of(build.workspace.home / name) for name in files])
    by_symbol = is_by_symbol(step)
    wanted = input_hashes(build.connection, recipe, step.reads, by_symbol=by_symbol)
    found = read_fingerprints(build.connection, step.tables)
    stored = found[step.name]
    # A table that a new version emptied has lost its fingerprints, though its siblings have not.
    intact = (
        {}
        if full
        else {
            part: known
            for part, known in stored.items()
            if all(part in found[t] for t in step.tables)
        }
    )
    return Plan(
        recipe=recipe,
        stale={
            part: made_from
            for part, made_from in wanted.items()
            if part not in intact or intact[part].made_from != made_from
        },
        removed=sorted(stored.keys() - wanted.keys() - {WHOLE}) if by_symbol else [],
        resumable={part for part, known in intact.items() if known.recipe == recipe},
    )
