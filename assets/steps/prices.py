"""Loads the price files and sources."""

from ...warehouse.loading.exclusions import store_exclusions
from ...warehouse.loading.intake import load_inputs
from ..build import Build
from ..step import SourceStep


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
            "internal_excluded_dates",
        ),
        load=load,
    )
]
