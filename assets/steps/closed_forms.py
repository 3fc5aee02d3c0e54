"""A fit as a row of `internal.closed_forms`, from which SQL's macros give any confidence."""

from ...analytics.caveats import OfFit, Stored, above_one, describe_bits, far_loss
from ...analytics.diagnostics.return_levels import returns_a_year
from ...analytics.models.base import Model
from ...warehouse.building.rows import Row
from .samples import Case
from .units import Units

CLOSED_FORMS = "internal.closed_forms"


def closed_form_row(model: Model, case: Case, units: Units) -> Row:
    assert model.sample_range
    return {
        "family": model.family,
        "position": case.position,
        "period_warning": None if case.is_covered else str(OfFit.UNCOVERED()),
        **model.closed_form(),
        "status": "ok",
        "fit_warning": model.warning,
        "lowest_confidence": model.lowest_confidence,
        "no_mean": model.why_no_mean,
        "is_light": bool(model.has_light_tail),
        "n": model.n,
        "sample_size": model.sample_size,
        "returns_a_year": returns_a_year(case.dates),
        "is_log": units["is_log"],
        "far_loss": float(far_loss(*model.sample_range)),
        "far_loss_warning": str(Stored.FAR_BEYOND_SAMPLE()),
        "small_sample_warning": str(Stored.SMALL_SAMPLE(count=model.sample_size, noun="returns")),
        "below_maxima_warning": str(Stored.BELOW_MAXIMA()),
        "above_one_warning": describe_bits(above_one(2.0, **units)),
        "no_mean_warning": str(Stored.NO_MEAN_AMOUNT()),
    }
