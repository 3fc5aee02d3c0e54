"""How a fit can end. Kernels return a code; people read the status and the sentence."""

from typing import NamedTuple

# Codes are stored in the history: add new ones at the end and never reuse one.
OK = 0
ON_BOUNDARY = 1
TOO_SHORT = 2
CONSTANT = 3
TIED = 4
NOT_CONVERGED = 5
THIN_TAIL = 6
NO_POSITIVE_TAIL = 7
UNDEFINED = 8


class Outcome(NamedTuple):
    """How a fit ended, as the tables show it. Only a failure has a reason."""

    status: str
    reason: str | None = None
    warning: str | None = None


OUTCOMES = {
    OK: Outcome("ok"),
    ON_BOUNDARY: Outcome("ok", warning="A parameter lies on the edge of its allowed range."),
    TOO_SHORT: Outcome("too_short", "There are too few returns."),
    CONSTANT: Outcome("degenerate", "The returns do not vary."),
    TIED: Outcome(
        "degenerate",
        "So many returns are equal (stale prices?) that the likelihood has no maximum.",
    ),
    NOT_CONVERGED: Outcome("failed", "The search for the likelihood's maximum did not converge."),
    THIN_TAIL: Outcome("too_short", "Too few distinct losses lie in the tail."),
    NO_POSITIVE_TAIL: Outcome(
        "undefined", "A power law needs a positive VaR at 90%, and this one is zero or a gain."
    ),
    UNDEFINED: Outcome("undefined", "The model is not defined for these returns."),
}

UNCOVERED = "The prices cover only part of this period."
NEARLY_NORMAL = "The tails are no heavier than a normal's, so the fit is in effect a normal."
BOUNDARY_WARNINGS = (str(OUTCOMES[ON_BOUNDARY].warning), NEARLY_NORMAL)


class FitError(ValueError):
    """The model cannot be fitted to this sample."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return self.reason


class UndefinedRiskError(ValueError):
    """The model was fitted, but the figure asked for does not exist."""


def require_fit(code: int) -> str | None:
    """Raise FitError if a kernel's code is a failure; otherwise return its warning, if any."""
    outcome = OUTCOMES[code]
    if outcome.reason is not None:
        raise FitError(outcome.status, outcome.reason)
    return outcome.warning


def small_sample_warning(count: int, confidence: float, noun: str = "returns") -> str | None:
    """A warning if fewer than one of `count` observations is expected beyond the confidence."""
    if 0 < count * (1.0 - confidence) < 1.0 - 1e-9:
        return f"{count} {noun} are too few to reach this confidence."
    return None


def join_warnings(*warnings: str | None) -> str | None:
    """The warnings that apply, as one text; None if there are none."""
    return " ".join(warning for warning in warnings if warning) or None
