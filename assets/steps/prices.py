"""Loads the price files."""

from ...warehouse.duck import scalar
from ...warehouse.errors import TailhouseError
from ...warehouse.loading.clean import load_prices
from ..build import Build
from ..step import SourceStep


def load(build: Build) -> None:
    inbox = build.workspace.inbox
    load_prices(build.connection, [inbox], None)
    load_prices(build.connection, build.request.paths, build.request.reading.get("symbol"))
    if not scalar(build.connection, "select count(*) from prices"):
        raise TailhouseError(f"There are no prices yet. Name a file, or drop one in {inbox}.")


STEPS = [SourceStep(tables=("prices",), load=load)]
