"""Decides which model is the headline. Only the user changes it, never an upgrade."""

from collections.abc import Sequence
from typing import NamedTuple

from ...warehouse.building.step import SourceContext, SourceStep
from ...warehouse.building.store import replace_if_changed
from ...warehouse.catalog.builtin import builtin_catalog
from ...warehouse.duck import fetch_rows
from ...warehouse.errors import TailhouseError
from .history import history_models

_PREFERRED, _NEXT_BEST = "pooled_gpd", ("range_gpd", "ensemble")
_LAST_PUBLISHED = """
select model, basis from internal.published_headlines order by build_id desc limit 1
"""


class Headline(NamedTuple):
    """A row of `internal.headline`."""

    model: str
    basis: str


def choose_headline(models: Sequence[str], setting: str | None, last: Headline | None) -> Headline:
    """Among the history's models: the setting, else the last one published, else the default."""
    if setting:
        return Headline(setting, "chosen")
    default = next((name for name in (_PREFERRED, *_NEXT_BEST) if name in models), models[0])
    if last and last.model in models:
        if last.basis == "chosen":
            return last
        if last.model != default and default in (_PREFERRED, _NEXT_BEST[0]):
            return Headline(last.model, "kept")
    return Headline(default, "default")


def _notice(models: Sequence[str], last: Headline, now: Headline) -> str | None:
    """Each holds only until the next publication, so it is said once."""
    if now.model != last.model:
        return (
            f"The headline is now {now.model}, not {last.model}, since the settings have "
            "changed. `history.headline` chooses another."
        )
    if last.basis == "upgraded" or (now.basis == "kept" and last.basis != "kept"):
        addition = "" if _PREFERRED in models else "add it to `history.models` and "
        return (
            f"The headline stays {now.model}, as last published. New workspaces use {_PREFERRED}. "
            f'To switch, {addition}set headline = "{_PREFERRED}" under [history] in tailhouse.toml.'
        )
    return None


def store_headline(source: SourceContext) -> None:
    connection, setting = source.connection, source.settings.history.headline
    models, rows = list(history_models(source.settings)), []
    models += [setting] if setting and setting in source.settings.forecasts else []
    if setting and setting not in models:
        raise TailhouseError(
            f"{source.workspace.settings_file}: history.headline: {setting!r} has no history. Add "
            "it to `history.models`, or "
            + (f"choose one of {', '.join(models)}." if models else "remove this setting.")
        )
    if models:
        last = next((Headline(**row) for row in fetch_rows(connection, _LAST_PUBLISHED)), None)
        headline = choose_headline(models, setting, last)
        if last and not setting and (notice := _notice(models, last, headline)):
            source.progress.notice(notice)
        rows = [headline._asdict()]
    replace_if_changed(connection, source.settings, builtin_catalog()["internal.headline"], rows)


STEPS = [SourceStep(tables=("internal.headline",), load=store_headline)]
