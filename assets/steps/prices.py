"""Loads the price files and sources."""

from ...warehouse.building.step import SourceContext, SourceStep
from ...warehouse.loading.exclusions import store_exclusions
from ...warehouse.loading.intake import load_inputs


def load(source: SourceContext) -> None:
    request, progress = source.request, source.progress
    notices = load_inputs(
        source.connection, source.workspace, source.settings, request.paths, request.reading
    )
    notices.tell(progress.news, progress.notice)
    for warning in store_exclusions(source.connection, source.settings.excluded_dates):
        progress.notice(warning)


STEPS = [
    SourceStep(
        tables=(
            "prices",
            "price_bars",
            "price_files",
            "price_revisions",
            "internal.journal",
            "internal.price_changes",
            "internal.loaded_symbols",
            "internal.loaded_returns",
            "internal.loaded_kinds",
            "internal.loaded_currencies",
            "internal.currency_spans",
            "internal.loading_upgrades",
            "internal.excluded_dates",
        ),
        load=load,
    )
]
