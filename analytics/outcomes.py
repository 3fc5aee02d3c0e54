"""How a fit can end. Kernels return a code; people read the status and the sentence."""

from typing import NamedTuple

from .caveats import Caveats, Stored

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
NO_WEIGHTS = 9
RUINED = 10
NOT_FINITE = 11
SELDOM_MOVES = 12
BEYOND_POSITION = 13
GIVEN = 14  # a user's own forecast, which may lack a figure
OVERLAPPING = 15
NOT_FITTED = 16


class Outcome(NamedTuple):
    """How a fit ended, as the tables show it. Only a failure has a reason."""

    status: str
    reason: str | None = None
    warning: str | None = None


OUTCOMES = {
    OK: Outcome("ok"),
    ON_BOUNDARY: Outcome("ok", warning=str(Stored.ON_EDGE())),
    TOO_SHORT: Outcome("too_short", "There are too few returns."),
    CONSTANT: Outcome("degenerate", "The returns do not vary."),
    TIED: Outcome(
        "degenerate",
        "So many returns are equal (stale prices?) that the likelihood has no maximum.",
    ),
    NOT_CONVERGED: Outcome("failed", "The search for the likelihood's maximum did not converge."),
    THIN_TAIL: Outcome("too_short", "Too few distinct losses lie in the tail."),
    NO_POSITIVE_TAIL: Outcome(
        "undefined",
        "A power law needs a positive VaR at 90%, or at the `anchor_confidence` that is set, and "
        "this one is zero or a gain.",
    ),
    UNDEFINED: Outcome("undefined", "The model is not defined for these returns."),
    NO_WEIGHTS: Outcome("undefined", "The portfolio has no weights; `portfolios` says why."),
    RUINED: Outcome(
        "undefined",
        "These holdings would have lost everything in a period of the window, and that log loss "
        'is infinite. Set returns = "simple" for a figure.',
    ),
    BEYOND_POSITION: Outcome(
        "undefined",
        "VaR or ES is more than the book's whole net value, and that log loss is infinite. Set "
        'returns = "simple" for a figure.',
    ),
    NOT_FINITE: Outcome("undefined", "A loss in the window is missing or infinite."),
    SELDOM_MOVES: Outcome(
        "degenerate",
        "The price moves too seldom (stale prices?) for its volatility to be followed. If it is "
        "carried forward, load only the dates on which it is really priced.",
    ),
    GIVEN: Outcome("ok"),
    OVERLAPPING: Outcome(
        "undefined", "Its P&L is of several days that overlap, and our models forecast one day's."
    ),
    NOT_FITTED: Outcome(
        "undefined", "The headline is a file of forecasts, and this figure takes a model to fit."
    ),
}


_GENERAL_CODES = {"too_short": TOO_SHORT, "degenerate": TIED, "undefined": UNDEFINED}
_NO_VAR = Outcome("undefined", "The confidence lies below the model's tail.")
_NO_ES = Outcome("no_mean", "The fitted tail has an infinite mean.")


def standing(fit: Outcome = OUTCOMES[OK], *, has_var: bool, has_es: bool) -> Outcome:
    """The status and reason at one confidence: the fit's failure, or else which figure it lacks."""
    if fit.reason:
        return fit
    return OUTCOMES[OK] if has_var and has_es else _NO_ES if has_var else _NO_VAR


# For the rows of a history, by the fit's code and whether the row has a VaR and an ES.
STANDINGS = {
    (code, has_var, has_es): standing(fit, has_var=has_var, has_es=has_es)
    for code, fit in OUTCOMES.items()
    for has_var in (True, False)
    for has_es in (True, False)
}
_NOT_GIVEN = Outcome("undefined", "Its file has no VaR for this day at this confidence.")
STANDINGS[GIVEN, False, True] = STANDINGS[GIVEN, False, False] = _NOT_GIVEN
STANDINGS[GIVEN, True, False] = Outcome("undefined", "Its file has no ES at this confidence.")


class FitError(ValueError):
    """The model cannot be fitted to this sample."""

    def __init__(self, status: str, reason: str, code: int | None = None) -> None:
        super().__init__(status, reason)
        # What a history stores of it: without a code of its own, its status's general one.
        self.code = _GENERAL_CODES.get(status, NOT_CONVERGED) if code is None else code
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return self.reason


class UndefinedRiskError(ValueError):
    """The model was fitted, but the figure asked for does not exist."""


def require_fit(code: int) -> Caveats:
    """Raise FitError if a kernel's code is a failure; otherwise return its warning, if any."""
    outcome = OUTCOMES[code]
    if outcome.reason is not None:
        raise FitError(outcome.status, outcome.reason, int(code))
    return (Stored.ON_EDGE(),) if code == ON_BOUNDARY else ()
