"""A box-constrained Newton search for the maximum of a log-likelihood.

The caller drives it, because numba cannot cache a kernel that takes a function:

    search.trial[0], search.lower[0], search.upper[0] = ...   # for each parameter
    is_open = begin(search)
    while is_open:
        is_open = advance(search, log_likelihood(data, search))

Python writes a `while` condition out twice, so a call placed there would be compiled twice.

`log_likelihood` reads `search.trial`, fills `search.gradient` and the lower triangle of
`search.hessian`, and returns -inf outside the support. Parameters should be of order one.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .compiled import exact

MAX_PARAMETERS = 6
MAX_PASSES = 150
# The step after a predicted gain this small is taken unchecked: its error is the gain squared.
GAIN_TOLERANCE = 1e-5
LONGEST_STEP = 2.0
_ROUNDING = 1e-9  # of a log-likelihood

_VECTOR = (np.float64, (MAX_PARAMETERS,))
_MATRIX = (np.float64, (MAX_PARAMETERS, MAX_PARAMETERS))
_STATE = np.dtype(
    [
        *[(name, *_VECTOR) for name in ("best", "trial", "step", "lower", "upper", "gradient")],
        *[(name, *_MATRIX) for name in ("hessian", "factor")],
        ("value", np.float64),
        ("dimension", np.int64),
        ("passes", np.int64),
        ("held", np.uint8, (MAX_PARAMETERS,)),
        ("converged", np.uint8),
        ("is_cut", np.uint8),  # whether a bound has cut the step short
    ],
    align=True,
)

_RECORD = np.dtype((np.record, _STATE))  # made once, or numba would work out its type in each call

Search = Any  # one record of _STATE


def new_search(dimension: int) -> Search:
    """Allocate the state of a search. A kernel reuses it for any number of searches."""
    search = np.zeros(1, _RECORD)[0]
    search["dimension"] = dimension
    return search


def best_search(
    climb: Callable[[Search], None],
    starts: Iterable[Sequence[float]],
    lower: Sequence[float],
    upper: Sequence[float],
) -> Search:
    """Climb from each start, and keep the highest. A later one must win by more than rounding."""
    best, size = None, len(lower)
    for start in starts:
        search = new_search(size)
        search["trial"][:size], search["lower"][:size], search["upper"][:size] = start, lower, upper
        climb(search)
        if best is None or search["value"] > best["value"] + (1e-4 if best["converged"] else -1e-4):
            best = search
    return best


def is_on_bound(search: Search) -> bool:
    """Whether a search ended with a parameter at one of its bounds."""
    best, lower, upper = (
        search[name][: search["dimension"]] for name in ("best", "lower", "upper")
    )
    return bool(((best <= lower) | (best >= upper)).any())


@exact
def begin(search: Search) -> bool:
    """Start a search from `search.trial`. Like `advance`, return that an evaluation is needed."""
    search.value = -math.inf
    search.passes = 0
    search.converged = search.is_cut = False
    return True


@exact
def advance(search: Search, value: float) -> bool:
    """Take the value at `trial`. Return whether another evaluation is needed."""
    search.passes += 1
    # A bound may be too near for the step to it to show a gain. From there the search goes on.
    if not value > search.value - _ROUNDING * search.is_cut:
        return _shorten_step(search)
    search.value = value
    for i in range(search.dimension):
        search.best[i] = search.trial[i]
    gain = _choose_step(search)
    if not gain < math.inf:
        return False
    _move_within_bounds(search)
    search.converged = gain <= GAIN_TOLERANCE
    if search.is_cut or not search.converged:
        return search.passes < MAX_PASSES
    for i in range(search.dimension):
        search.value += 0.5 * search.gradient[i] * search.step[i]
        search.best[i] = search.trial[i]
    return False


@exact
def _shorten_step(search: Search) -> bool:
    longest, search.is_cut = 0.0, False
    for i in range(search.dimension):
        search.step[i] *= 0.4
        search.trial[i] = search.best[i] + search.step[i]
        longest = max(longest, abs(search.step[i]))
    return search.value > -math.inf and longest > 1e-13 and search.passes < MAX_PASSES


@exact
def _choose_step(search: Search) -> float:
    """Set the Newton step, holding parameters that press on a bound. Return its predicted gain."""
    for i in range(search.dimension):
        search.held[i] = _leaves_box(search, i, search.gradient[i])
    settled = False
    while not settled:
        damping = 0.0
        while not _factorize(search, damping):
            damping = max(4.0 * damping, 0.01)
            if damping > 1e12:
                return math.inf
        _solve(search)
        settled = True
        for i in range(search.dimension):
            if not search.held[i] and _leaves_box(search, i, search.step[i]):
                search.held[i] = True
                settled = False
    gain = 0.0
    for i in range(search.dimension):
        gain += 0.5 * search.gradient[i] * search.step[i]
    return gain


@exact
def _leaves_box(search: Search, i: int, direction: float) -> bool:
    if direction < 0.0:
        return search.best[i] <= search.lower[i]
    return direction > 0.0 and search.best[i] >= search.upper[i]


@exact
def _factorize(search: Search, damping: float) -> bool:
    """Cholesky factor of minus the Hessian, its diagonal raised by `damping` of itself."""
    factor = search.factor
    for i in range(search.dimension):
        for j in range(i + 1):
            entry = 0.0 if search.held[i] or search.held[j] else -search.hessian[i, j]
            if i == j:
                entry = 1.0 if search.held[i] else entry + damping * (abs(entry) + 1e-6)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if i == j and not entry > 0.0:
                return False
            factor[i, j] = math.sqrt(entry) if i == j else entry / factor[j, j]
    return True


@exact
def _solve(search: Search) -> None:
    factor, step = search.factor, search.step
    for i in range(search.dimension):
        entry = 0.0 if search.held[i] else search.gradient[i]
        for k in range(i):
            entry -= factor[i, k] * step[k]
        step[i] = entry / factor[i, i]
    for i in range(search.dimension - 1, -1, -1):
        entry = step[i]
        for k in range(i + 1, search.dimension):
            entry -= factor[k, i] * step[k]
        step[i] = entry / factor[i, i]


@exact
def _move_within_bounds(search: Search) -> None:
    """Go along the step as far as the first bound, which keeps it an ascent direction."""
    fraction, search.is_cut = 1.0, False
    for i in range(search.dimension):
        edge = search.upper[i] if search.step[i] > 0.0 else search.lower[i]
        room = min(abs(edge - search.best[i]), LONGEST_STEP)
        if fraction * abs(search.step[i]) > room:
            fraction, search.is_cut = room / abs(search.step[i]), room < LONGEST_STEP
    for i in range(search.dimension):
        search.step[i] *= fraction
        position = search.best[i] + search.step[i]
        if position < search.lower[i] + 1e-12:
            position = search.lower[i]
        elif position > search.upper[i] - 1e-12:
            position = search.upper[i]
        search.trial[i] = position
