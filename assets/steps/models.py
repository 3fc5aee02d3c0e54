"""Stores what the registry knows of the models, for SQL to join."""

from ...analytics.caveats import Stored, describe_bits
from ...analytics.models.registry import MODELS
from ...analytics.outcomes import STANDINGS
from ...warehouse.building.rows import Rows
from ...warehouse.building.step import Job, SourceContext, SourceStep, WholeStep
from ...warehouse.building.store import replace_if_changed
from ...warehouse.catalog.builtin import builtin_catalog
from .history import history_models


def list_models(source: SourceContext) -> None:
    """In every build, since the descriptions are docstrings, which no code hash covers."""
    rows = [
        {
            "model": name,
            "description": (model.__doc__ or "").splitlines()[0],
            "parameter_names": list(model.parameter_names),
            "min_sample": model.min_sample,
            "fitted_to": "returns_in_order" if model.follows_volatility else model.fitted_to,
            "follows_volatility": model.follows_volatility,
            "display_order": index,
        }
        for index, (name, model) in enumerate(MODELS.items(), start=1)
    ]
    rows += [
        {"model": name, "description": f"Your own forecasts, from {own.file}."}
        | {"parameter_names": [], "min_sample": 0, "fitted_to": "given", "follows_volatility": True}
        | {"display_order": index}
        for index, (name, own) in enumerate(source.settings.forecasts.items(), len(rows) + 1)
    ]
    replace_if_changed(source.connection, source.settings, builtin_catalog()["models"], rows)


def list_history_models(job: Job) -> dict[str, Rows]:
    names = [*job.models, *job.inputs["given"]["model"].to_pylist()]
    rows = [{"model": name, "display_order": index} for index, name in enumerate(names, 1)]
    return {"internal.history_models": rows}


def list_outcomes(job: Job) -> dict[str, Rows]:
    rows = [
        {"outcome": code, "has_var": has_var, "has_es": has_es, "status": status, "reason": reason}
        for (code, has_var, has_es), (status, reason, _) in STANDINGS.items()
    ]
    return {"internal.outcomes": rows}


def list_warnings(job: Job) -> dict[str, Rows]:
    rows = [
        {"bits": bits, "as_low_byte": describe_bits(bits), "as_high_byte": describe_bits(bits << 8)}
        for bits in range(2 ** max(len(Stored) - 8, 8))
    ]
    return {"internal.warning_texts": rows}


STEPS = [
    SourceStep(tables=("models",), load=list_models),
    WholeStep(
        tables=("internal.history_models",),
        inputs={"given": "select model from internal.forecast_files order by model"},
        models=history_models,
        compute=list_history_models,
    ),
    WholeStep(tables=("internal.outcomes",), compute=list_outcomes),
    WholeStep(tables=("internal.warning_texts",), compute=list_warnings),
]
