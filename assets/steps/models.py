"""Stores what the registry knows of the models, for SQL to join."""

from ...analytics.models.registry import MODELS
from ...analytics.outcomes import OUTCOMES
from ...warehouse.building.rows import Rows
from ...warehouse.building.step import Job, WholeStep


def list_models(job: Job) -> dict[str, Rows]:
    return {
        "models": [
            {
                "model": name,
                "description": (model.__doc__ or "").splitlines()[0],
                "parameter_names": list(model.parameter_names),
                "min_sample": model.min_sample,
                "fitted_to": "returns_in_order" if model.follows_volatility else model.fitted_to,
                "follows_volatility": model.follows_volatility,
                "display_order": place,
            }
            for place, (name, model) in enumerate(MODELS.items(), start=1)
        ]
    }


def list_outcomes(job: Job) -> dict[str, Rows]:
    rows = [{"outcome": code, **outcome._asdict()} for code, outcome in OUTCOMES.items()]
    return {"internal_outcomes": rows}


STEPS = [
    WholeStep(tables=("models",), compute=list_models),
    WholeStep(tables=("internal_outcomes",), compute=list_outcomes),
]
