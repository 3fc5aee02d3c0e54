"""Gaussian quasi-likelihood for GARCH(1,1) and GJR-GARCH(1,1), on shocks of unit variance.

The search runs in (omega, share, weight of a gain, weight of a loss), where beta is that share of
what the mean weight leaves of 1. A box then holds the persistence at or below 1. A search of three
dimensions ties the two weights together, which is plain GARCH.

A recursion does not vectorize along time, so the window is cut into stretches, one for each lane.
A first run from zero tells how each stretch ends, and so, the recursion being linear, how the next
begins.
"""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled, exact
from ..elementary import sum_of_logs
from ..lanes import LANES, Lanes, load, shifted, spread, store, total
from ..newton import Search, advance, begin
from .variance import (
    BACKCAST,
    BETA,
    FILTER_SIZE,
    LOCATION,
    OMEGA,
    ON_GAIN,
    ON_LOSS,
    SMALLEST_VARIANCE,
    backcast,
)

LOG_LIKELIHOOD = FILTER_SIZE  # the column that follows a fitted filter

# The rows of the work array, which hold the stretches side by side: see `_place`. A shock's square
# is in the place of the period after it, so the first holds the backcast. _PRESENT is 1 for a
# period of the window, and 0 for those that pad the last stretch.
_GAINS, _LOSSES, _PRESENT, _VARIANCE = range(4)
WORK_ROWS = 4

# A sum that decays by beta each period, its derivative in beta, and half its second derivative.
Decaying = tuple[Lanes, Lanes, Lanes]

# The likelihood often has several peaks. These (weight, beta) span low to high persistence.
_STARTS = np.array(
    [(0.06, 0.91), (0.02, 0.975), (0.15, 0.65), (0.25, 0.1), (0.002, 0.997), (0.0, 0.999)]
)
# A search that comes this near a known peak is climbing it.
_SAME_PEAK = 0.1
# A peak this far below the highest, in log-likelihood, is left until the next restart.
_HOPELESS = 12.0
_HEIGHT = 4  # a peak is a point of the search, then its log-likelihood


@exact
def _stretch_length(n: int) -> int:
    return (n + LANES - 1) // LANES


@exact
def _place(period: int, length: int) -> int:
    """Where a period lies in a row of the work array, with stretches of this length."""
    return period % length * LANES + period // length


@compiled
def load_shocks(window: Floats, location: float, before: float, work: Floats) -> float:
    """Split the squared shocks into gains and losses, of unit variance. Return their variance."""
    variance = 0.0
    for i in range(window.size):
        variance += np.square(window[i] - location)
    variance /= window.size
    length, unit = _stretch_length(window.size), 1.0 / variance
    gains, losses, present, shocks = work[_GAINS], work[_LOSSES], work[_PRESENT], work[_VARIANCE]
    _deal(window, location, length, shocks)
    later_gains, later_losses = gains[LANES:], losses[LANES:]
    for i in range(LANES * length):
        later_gains[i] = np.square(min(shocks[i], 0.0)) * unit
        later_losses[i] = np.square(max(shocks[i], 0.0)) * unit
        present[i] = 1.0
    for period in range(window.size, LANES * length):
        present[_place(period, length)] = 0.0
    store(gains, 0, shifted(load(gains, LANES * length), 0.5 * before * unit))
    store(losses, 0, shifted(load(losses, LANES * length), 0.5 * before * unit))
    return variance


@exact
def _deal(window: Floats, location: float, length: int, shocks: Floats) -> None:
    """Lay the stretches' shocks side by side, padded with zeros."""
    for lane in range(LANES):
        stretch = window[lane * length : (lane + 1) * length]
        for i in range(length):
            shocks[np.uint64(LANES * i + lane)] = stretch[i] - location if i < stretch.size else 0.0


@compiled
def _decay(state: Decaying, added: Lanes, beta: float) -> Decaying:
    value, slope, bend = state
    return added + beta * value, value + beta * slope, slope + beta * bend


@compiled
def _carried(state: Decaying, carry: Decaying, added: Decaying) -> Decaying:
    """The state after many periods: `carry` is that power of beta, `added` their own sum."""
    return (
        added[0] + carry[0] * state[0],
        added[1] + carry[0] * state[1] + carry[1] * state[0],
        added[2] + carry[0] * state[2] + carry[1] * state[1] + carry[2] * state[0],
    )


@compiled
def _over_a_stretch(beta: float, length: int) -> tuple[Decaying, Decaying]:
    """Beta to the power of the length, and the decaying sum of that many ones, by squaring."""
    zero, one = spread(0.0), spread(1.0)
    nothing = ones = (zero, zero, zero)
    carry, bit = (one, zero, zero), 1
    while 2 * bit <= length:
        bit *= 2
    while bit:
        carry, ones = _carried(carry, carry, nothing), _carried(ones, carry, ones)
        if length & bit:
            carry, ones = _decay(carry, zero, beta), _decay(ones, one, beta)
        bit //= 2
    return carry, ones


@compiled
def _beginnings(ends: Decaying, first: float, carry: Decaying) -> Decaying:
    """The state before each stretch, from those after them had they begun at zero."""
    state = ends
    for _ in range(LANES):  # each round settles one more lane
        value, slope, bend = _carried(state, carry, ends)
        state = shifted(value, first), shifted(slope, 0.0), shifted(bend, 0.0)
    return state


@compiled
def _sum_terms(
    work: Floats, n: int, omega: float, beta: float, on_gain: float, on_loss: float, search: Search
) -> float:
    """The log-likelihood, with its derivatives in these four."""
    gains, losses, present, variances = work[_GAINS], work[_LOSSES], work[_PRESENT], work[_VARIANCE]
    length, zero, one = _stretch_length(n), spread(0.0), spread(1.0)
    carry, by_omega = _over_a_stretch(beta, length)
    by_gain = by_loss = (zero, zero, zero)  # these three are the variance's derivatives
    for step in range(length):
        by_gain = _decay(by_gain, load(gains, LANES * step), beta)
        by_loss = _decay(by_loss, load(losses, LANES * step), beta)
    variance = (
        omega * by_omega[0] + on_gain * by_gain[0] + on_loss * by_loss[0],
        omega * by_omega[1] + on_gain * by_gain[1] + on_loss * by_loss[1],
        omega * by_omega[2] + on_gain * by_gain[2] + on_loss * by_loss[2],
    )
    variance = _beginnings(variance, gains[0] + losses[0], carry)
    by_omega = _beginnings(by_omega, 0.0, carry)
    by_gain, by_loss = _beginnings(by_gain, 0.0, carry), _beginnings(by_loss, 0.0, carry)

    squares = g0 = g1 = g2 = g3 = h00 = h10 = h11 = h20 = h21 = h22 = h30 = h31 = h32 = h33 = zero
    for step in range(length):
        t = LANES * step
        gain, loss = load(gains, t), load(losses, t)
        variance = _decay(variance, omega + on_gain * gain + on_loss * loss, beta)
        by_omega = _decay(by_omega, one, beta)
        by_gain, by_loss = _decay(by_gain, gain, beta), _decay(by_loss, loss, beta)
        store(variances, t, variance[0])
        precision = load(present, t) / variance[0]
        square = (load(gains, t + LANES) + load(losses, t + LANES)) * precision
        half = 0.5 * precision
        score = square * half - half
        bend = (score + score + half) * precision  # minus the score's slope in the variance
        d0, d1, d2, d3 = by_omega[0], variance[1], by_gain[0], by_loss[0]
        b0, b1, b2, b3 = bend * d0, bend * d1, bend * d2, bend * d3
        squares = squares + square
        g0, g1, g2, g3 = g0 + score * d0, g1 + score * d1, g2 + score * d2, g3 + score * d3
        h00, h20, h22 = h00 - b0 * d0, h20 - b2 * d0, h22 - b2 * d2
        h30, h32, h33 = h30 - b3 * d0, h32 - b3 * d2, h33 - b3 * d3
        # The variance curves only in beta.
        h10, h11 = (
            h10 - b1 * d0 + score * by_omega[1],
            h11 - b1 * d1 + (score + score) * variance[2],
        )
        h21, h31 = h21 - b1 * d2 + score * by_gain[1], h31 - b1 * d3 + score * by_loss[1]
    g, h = search.gradient, search.hessian
    g[0], g[1], g[2], g[3] = total(g0), total(g1), total(g2), total(g3)
    h[0, 0], h[1, 0], h[1, 1] = total(h00), total(h10), total(h11)
    h[2, 0], h[2, 1], h[2, 2] = total(h20), total(h21), total(h22)
    h[3, 0], h[3, 1], h[3, 2], h[3, 3] = total(h30), total(h31), total(h32), total(h33)
    for period in range(n, LANES * length):
        variances[_place(period, length)] = 1.0
    return -0.5 * (total(squares) + sum_of_logs(variances[: LANES * length]))


@exact
def _change_variables(search: Search, share: float, room: float) -> None:
    """The chain rule for beta = share * room, where room = 1 - the mean of the two weights."""
    g, h, pull = search.gradient, search.hessian, -0.5 * share
    h[3, 2] += pull * (h[2, 1] + h[3, 1] + pull * h[1, 1])
    for weight in range(2, 4):
        h[weight, 0] += pull * h[1, 0]
        h[weight, weight] += pull * (2.0 * h[weight, 1] + pull * h[1, 1])
        h[weight, 1] = room * (h[weight, 1] + pull * h[1, 1]) - 0.5 * g[1]
        g[weight] += pull * g[1]
    g[1], h[1, 0], h[1, 1] = room * g[1], room * h[1, 0], room * room * h[1, 1]
    if search.dimension == 3:
        g[2], h[2, 0], h[2, 1] = g[2] + g[3], h[2, 0] + h[3, 0], h[2, 1] + h[3, 1]
        h[2, 2] += 2.0 * h[3, 2] + h[3, 3]


@compiled
def log_likelihood(work: Floats, n: int, search: Search) -> float:
    """Of the loaded shocks at `search.trial`, without its constant."""
    omega, share = search.trial[0], search.trial[1]
    on_gain, on_loss = search.trial[2], search.trial[search.dimension - 1]
    room = 1.0 - 0.5 * (on_gain + on_loss)
    if room < 0.0:
        return -math.inf
    value = _sum_terms(work, n, omega, share * room, on_gain, on_loss, search)
    _change_variables(search, share, room)
    return value


@exact
def _is_near(search: Search, peaks: Floats, count: int) -> bool:
    """Whether the trial is near one of these peaks. A more persistent peak is narrower."""
    for known in range(count):
        distance = 0.0
        for i in range(search.dimension):
            distance += abs(search.trial[i] - peaks[known, i])
        if distance < _SAME_PEAK * (1.001 - peaks[known, 1] + peaks[known, 2]):
            return True
    return False


@exact
def _rank_peak(search: Search, peaks: Floats, index: int) -> None:
    """Put the peak that was climbed among those before this place, highest first."""
    while index > 0 and peaks[index - 1, _HEIGHT] < search.value:
        for i in range(_HEIGHT + 1):
            peaks[index, i] = peaks[index - 1, i]
        index -= 1
    for i in range(_HEIGHT):
        peaks[index, i] = search.best[min(i, search.dimension - 1)]
    peaks[index, _HEIGHT] = search.value


@compiled
def _climb(work: Floats, n: int, search: Search, peaks: Floats, count: int) -> int:
    """Climb from each of the first `count` rows. Leave the distinct peaks there, highest first."""
    found = 0
    for start in range(count):
        for i in range(search.dimension):
            search.trial[i] = min(max(peaks[start, i], search.lower[i]), search.upper[i])
        is_open = begin(search)
        while is_open:
            is_open = advance(search, log_likelihood(work, n, search))
            if _is_near(search, peaks, found):
                break
        if _is_near(search, peaks, found) or not search.value > -math.inf:
            continue
        _rank_peak(search, peaks, found)
        found += 1
    while found > 1 and peaks[found - 1, _HEIGHT] < peaks[0, _HEIGHT] - _HOPELESS:
        found -= 1
    return found


@exact
def _set_starts(variance: float, search: Search, peaks: Floats, count: int, turn: int) -> int:
    """Set the bounds, and the points to climb from in units of this variance. Count those."""
    search.lower[0], search.upper[0] = SMALLEST_VARIANCE, 10.0
    search.lower[1], search.upper[1] = 0.0, 1.0
    for weight in range(2, 4):
        search.lower[weight], search.upper[weight] = 0.0, search.dimension - 2.0
    for known in range(count):
        peaks[known, 0] /= variance
    added = 1 if count else len(_STARTS)
    for place in range(count, count + added):
        start = turn % len(_STARTS) if count else place
        weight, beta = _STARTS[start, 0], _STARTS[start, 1]
        peaks[place, 0], peaks[place, 1] = 1.0 - weight - beta, beta / (1.0 - weight)
        peaks[place, 2] = peaks[place, 3] = weight
    return count + added


@compiled
def fit_shocks(
    work: Floats,
    n: int,
    variance: float,
    search: Search,
    peaks: Floats,
    count: int,
    fit: Floats,
    turn: int,
) -> int:
    """Fit the loaded shocks from `count` known peaks, or from the fixed starts if there are none.

    A new peak may rise on any day, so the known ones are joined by the start whose `turn` it is.
    Writes the weights and the log-likelihood into `fit`, and returns the number of peaks.
    """
    count = _set_starts(variance, search, peaks, min(count, len(_STARTS)), turn)
    count = _climb(work, n, search, peaks, count)
    for known in range(count):
        peaks[known, 0] *= variance  # the next window has another unit
    if count:
        fit[OMEGA], fit[ON_GAIN], fit[ON_LOSS] = peaks[0, 0], peaks[0, 2], peaks[0, 3]
        fit[BETA] = peaks[0, 1] * (1.0 - 0.5 * (peaks[0, 2] + peaks[0, 3]))
        fit[LOG_LIKELIHOOD] = peaks[0, _HEIGHT] - 0.5 * n * math.log(2.0 * math.pi * variance)
    return count


def new_work(longest: int) -> tuple[Floats, Floats]:
    """Room for windows of up to this length, and for their peaks."""
    return np.empty((WORK_ROWS, longest + 2 * LANES)), np.empty((len(_STARTS) + 1, _HEIGHT + 1))


def fit_windows(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    restarts: Integers,
    turns: Integers,
    search: Search,
) -> Floats:
    """For each window, about its own mean: the filter, then its log-likelihood; NaN if none.

    A window follows each peak of the one before, unless `restarts` says to begin afresh.
    `turns` counts up from day to day.
    """
    fits = np.full((ends.size, FILTER_SIZE + 1), np.nan)
    work, peaks = new_work(int(np.max(ends - starts, initial=0)))
    fit_in_turn(losses, starts, ends, restarts, turns, search, work, peaks, fits)
    return fits


@compiled
def fit_in_turn(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    restarts: Integers,
    turns: Integers,
    search: Search,
    work: Floats,
    peaks: Floats,
    fits: Floats,
) -> None:
    count = 0
    for day in range(ends.size):
        window, fit = losses[starts[day] : ends[day]], fits[day]
        summed = 0.0
        for i in range(window.size):
            summed += window[i]
        fit[LOCATION] = summed / window.size
        fit[BACKCAST] = backcast(window, fit[LOCATION])
        variance = load_shocks(window, fit[LOCATION], fit[BACKCAST], work)
        if restarts[day] or not variance > 0.0:
            count = 0
        if variance > 0.0:
            count = fit_shocks(work, window.size, variance, search, peaks, count, fit, turns[day])
