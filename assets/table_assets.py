"""Turns the outline of an op into Dagster's assets, and its results into Dagster's events."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg

from ..warehouse.catalog.tables import USER_LAYER
from ..warehouse.errors import TailhouseError
from .asset_data import (
    AssetOutline,
    Checked,
    Maker,
    Markdown,
    Materialized,
    OpOutline,
    Preview,
    Selection,
)

_OP_TAG = "tailhouse/op"


@cache
def asset_key(name: str) -> dg.AssetKey:
    """A table's name, with a prefix if Dagster keeps that name for itself, as it does `config`."""
    if "." in name:
        return dg.AssetKey(name.split("."))
    try:
        dg.op(name=name)(lambda: None)  # as it would be refused for an input or output
    except dg.DagsterInvalidDefinitionError:
        return dg.AssetKey([USER_LAYER, name])
    return dg.AssetKey(name)


def _table_name(key: dg.AssetKey) -> str:
    return ".".join(key.path).removeprefix(f"{USER_LAYER}.")


def table_assets(ops: Sequence[OpOutline]) -> list[dg.AssetsDefinition]:
    """Dagster runs them in this order."""
    return [_op_assets(op, priority=-place) for place, op in enumerate(ops)]


def _op_assets(op: OpOutline, priority: int) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=asset_key(op.name).to_python_identifier(),
        specs=[_asset_spec(asset) for asset in op.assets],
        check_specs=[
            dg.AssetCheckSpec(
                name, asset=asset_key(asset.name), description=description, blocking=is_blocking
            )
            for asset in op.assets
            for name, description, is_blocking in asset.checks
        ],
        op_tags={_OP_TAG: op.name, "dagster/priority": priority},
        required_resource_keys={"build"},
        can_subset=True,
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[Any]:
        maker: Maker = context.resources.build
        try:
            for result in maker.make(op.name, _selection(context)):
                yield _check(result) if isinstance(result, Checked) else _materialization(result)
        except KeyboardInterrupt:
            raise dg.DagsterExecutionInterruptedError from None
        except TailhouseError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    return materialize


def _asset_spec(asset: AssetOutline) -> dg.AssetSpec:
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        references = [
            dg.LocalFileCodeReference(file_path=path, line_number=line, label=label)
            for path, line, label in asset.code_references
        ]
        code = dg.CodeReferencesMetadataValue(code_references=[*references])
    metadata = {
        "dagster/column_schema": dg.TableSchema([dg.TableColumn(*each) for each in asset.columns]),
        "dagster/code_references": code,
        "key": ", ".join(asset.key),
    }
    return dg.AssetSpec(
        asset_key(asset.name),
        deps=map(asset_key, asset.parents),
        description=asset.description,
        group_name=asset.group,
        code_version=asset.code_version,
        kinds=asset.kinds,
        metadata=metadata if asset.columns else None,
        skippable=True,
    )


def _selection(context: dg.AssetExecutionContext) -> Selection:
    retried = context.run.step_keys_to_execute
    nodes = [node for node in context.job_def.graph.nodes if not retried or node.name in retried]
    return Selection(
        run_id=context.run.run_id,
        # A job of the user's own may hold their assets too.
        ops={op for node in nodes if (op := node.definition.tags.get(_OP_TAG))},
        assets={_table_name(key) for key in context.job_def.asset_layer.selected_asset_keys},
        checks={
            (_table_name(key.asset_key), key.name) for key in context.selected_asset_check_keys
        },
    )


def _materialization(result: Materialized) -> dg.MaterializeResult:
    return dg.MaterializeResult(
        asset_key=asset_key(result.asset),
        metadata={name: _metadata_value(value) for name, value in result.metadata.items()},
        data_version=dg.DataVersion(result.data_version),
    )


def _metadata_value(value: object) -> Any:
    match value:
        case Path():
            return dg.MetadataValue.path(value)
        case Markdown(text):
            return dg.MetadataValue.md(text)
        case Preview(rows):  # unlike Markdown, a table shows users' text as text
            schema = dg.TableSchema([dg.TableColumn(name) for name in rows[0]])
            return dg.MetadataValue.table([dg.TableRecord(dict(row)) for row in rows], schema)
    return value


def _check(result: Checked) -> dg.AssetCheckResult:
    severities = dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=asset_key(result.asset),
        check_name=result.check,
        passed=not result.problems,
        severity=severities.ERROR if result.is_blocking else severities.WARN,
        metadata={"problems": dg.MetadataValue.json(result.problems)} if result.problems else {},
    )
