"""What `pooled_gpd` reads from a series' own losses and bars. Every feature is free of scale.

There is a row for each loss and one for the period after them. Beyond the first START_UP, a row
uses nothing from its own period on.
"""

import math

from ...arrays import Floats, Values
from ..compiled import exact

START_UP = 30
# The rows of the array that the kernels hand on. A period's size blends its move and its range.
# Its residual and its relative size are in units of the base volatility, and its surprise is the
# logarithm of the latter, less its usual.
BASE, RESIDUAL, RELATIVE, SURPRISE = range(4)
STATE_ROWS = 4

# The first so many are other measures of volatility, over the base.
RATIOS = 7
VOLATILITY = (
    *("last", "fast", "medium", "slow", "squares", "roots", "closes"),
    *("bars", "near_tail", "far_tail", "skew"),
)
FAR_TAIL = VOLATILITY.index("far_tail")
DIRECTION = (
    *("last_loss", "week_trend", "month_trend", "year_trend"),
    *("leverage", "week_leverage", "month_leverage", "echo"),
)
_TINY = 1e-300


@exact
def clip(value: Values, low: float, high: float) -> float:
    return min(max(value, low), high)


@exact
def read_volatility(losses: Floats, ranges: Floats, state: Floats, out: Floats) -> None:
    """Fill `state`, and the columns of VOLATILITY. `ranges` is NaN without a bar."""
    first = 0.0
    for t in range(min(START_UP, losses.size)):
        first += abs(losses[t]) / min(START_UP, losses.size)
    fast = quick = medium = closes = last = first
    squares, roots = 1.6 * first * first, 0.85 * math.sqrt(first)
    slow, slow_count = 5.0 * first, 5.0
    move_sum, range_sum = 5.0 * first, 10.0 * first
    bars = near = far = signed = count = usual = usual_count = 0.0
    for t in range(losses.size + 1):
        long_run = slow / slow_count
        base = max(0.2 * fast + 0.4 * quick + 0.25 * medium + 0.15 * long_run, _TINY)
        state[BASE, t], row = base, out[t]
        row[0], row[1], row[2], row[3] = last + 0.2 * base, fast, medium, long_run
        row[4], row[5], row[6] = math.sqrt(squares), roots * roots, closes
        for column in range(RATIOS):
            row[column] = math.log(clip(row[column] / base, 0.135, 7.4))
        row[7] = bars
        row[8] = math.log((near + 12.0) / (count + 100.0))
        row[9] = math.log((far + 6.0) / (count + 300.0))
        row[10] = signed / (near + 20.0)
        if t == losses.size:
            break

        move, has_bar = abs(losses[t]), ranges[t] > 0.0
        # The cap is against a bad print.
        span = min(max(ranges[t], move), 2.0 * move + 10.0 * closes) if has_bar else 2.0 * move
        last = 0.3 * move + 0.7 * span * move_sum / max(range_sum, _TINY)
        residual = clip(losses[t] / base, -8.0, 8.0)
        log_size = math.log(clip(last / base, 0.3, 6.0))
        state[RESIDUAL, t], state[RELATIVE, t] = residual, min(last / base, 10.0)
        state[SURPRISE, t] = log_size - usual / max(usual_count, 1.0)

        move_sum, range_sum = 0.99 * move_sum + move, 0.99 * range_sum + span
        usual, usual_count = 0.99 * usual + log_size, 0.99 * usual_count + 1.0
        fast, quick = 0.6 * fast + 0.4 * last, 0.9 * quick + 0.1 * last
        medium, closes = 0.98 * medium + 0.02 * last, 0.9 * closes + 0.1 * move
        squares, roots = 0.98 * squares + 0.02 * last * last, 0.9 * roots + 0.1 * math.sqrt(last)
        slow, slow_count = 0.998 * slow + last, 0.998 * slow_count + 1.0
        bars, beyond = 0.9 * bars + 0.1 * has_bar, max(abs(residual) - 2.0, 0.0)
        near, far = 0.999 * near + beyond, 0.999 * far + clip(move / base - 4.0, 0.0, 8.0)
        signed, count = 0.999 * signed + math.copysign(beyond, residual), 0.999 * count + 1.0


@exact
def read_direction(losses: Floats, state: Floats, out: Floats) -> None:
    """Fill the columns of DIRECTION. Leverage has either sign, so each series shows its own."""
    last = week = month = year = 0.0
    lever = lever_weight = echo = echo_weight = 0.0
    for t in range(losses.size + 1):
        base, row = state[BASE, t], out[t]
        # Each factor gives its trend the variance of one loss.
        row[0], row[1] = clip(last / base, -4.0, 4.0), clip(2.38 * week / base, -4.0, 4.0)
        row[2], row[3] = clip(5.25 * month / base, -4.0, 4.0), clip(14.1 * year / base, -4.0, 4.0)
        row[4] = leverage = lever / (lever_weight + 300.0)
        row[5], row[6] = leverage * row[1], leverage * row[2]
        row[7] = echo / (echo_weight + 300.0) * row[0]
        if t == losses.size:
            break

        lever = 0.999 * lever + state[SURPRISE, t] * row[1]
        lever_weight = 0.999 * lever_weight + row[1] * row[1]
        echo = 0.998 * echo + clip(state[RESIDUAL, t], -3.0, 3.0) * row[0]
        echo_weight = 0.998 * echo_weight + row[0] * row[0]
        last = losses[t]
        week, month = 0.7 * week + 0.3 * last, 0.93 * month + 0.07 * last
        year = 0.99 * year + 0.01 * last
