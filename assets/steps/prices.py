"""Loads the price files and sources."""

from ...warehouse.building.build import Build
from ...warehouse.building.step import SourceStep
from ...warehouse.loading.exclusions import store_exclusions
from ...warehouse.loading.intake import load_inputs


def load(build: Build) -> None:
    request, notice = build.request, build.progress.notice
    load_inputs(
        build.connection, build.workspace, build.settings, request.paths, request.reading, notice
    )
    for warning in store_exclusions(build.connection, build.settings.excluded_dates):
        notice(warning)


STEPS = [
    SourceStep(
        tables=(
            "prices",
            "price_files",
            "price_revisions",
            "internal_journal",
            "internal_loaded_symbols",
            "internal_loaded_returns",
            "internal_loaded_currencies",
            "internal_currency_spans",
            "internal_loading_upgrades",
            "internal_excluded_dates",
        ),
        load=load,
    )
]
