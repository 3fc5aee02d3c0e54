"""Markets that close hours apart: one's news reaches the other's close only the next day."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.kernels.rescaling import volatility_now_over_then

_CLEAR_SLOPE, _CLEAR_PAIR = 2.5, 3.0  # standard errors; a book has many pairs
_LEAST_SHARE = 0.1  # of a slope, that a lead and a lag must bring
_RETURNS_FOR_EACH_SLOPE = 10


class Regression(NamedTuple):
    # A column for each regressor, and a row each for its next, same and previous period.
    slopes: Floats
    residuals: Floats

    @property
    def betas(self) -> Floats:
        """Dimson's: the whole response to a move, whenever it shows."""
        return self.slopes.sum(axis=0)

    @property
    def has_lags(self) -> bool:
        return bool(self.slopes[[0, 2]].any())


def regress(returns: Floats, regressors: Floats) -> Regression:
    """On each column, and on its lead and its lag too if they clearly matter."""
    returns, regressors = returns - returns.mean(), regressors - regressors.mean(axis=0)
    count, width = regressors.shape
    if count >= 3 * width * _RETURNS_FOR_EACH_SLOPE:
        shifted = np.hstack([regressors[2:], regressors[1:-1], regressors[:-2]])
        inverse = np.linalg.pinv(shifted)
        slopes = inverse @ returns[1:-1]
        residuals = returns[1:-1] - shifted @ slopes
        found = Regression(slopes.reshape(3, width), residuals - residuals.mean())
        # A late close adds to the response. One that is taken back is the market's own.
        lagged = found.slopes[[0, 2]] * np.sign(found.betas)
        # White's standard errors, with each residual as it would be had its day been left out.
        left_out = residuals / np.maximum(1.0 - np.sum(shifted * inverse.T, axis=1), 1e-9)
        errors = np.linalg.norm(inverse * left_out, axis=1).reshape(3, width)[[0, 2]]
        is_clear = (lagged > _CLEAR_SLOPE * errors).any(axis=0)
        if (is_clear & (lagged.sum(axis=0) > _LEAST_SHARE * np.abs(found.betas))).any():
            return found
    slopes = np.zeros((3, width))
    slopes[1] = np.linalg.lstsq(regressors, returns)[0]
    return Regression(slopes, returns - regressors @ slopes[1])


class Lag(NamedTuple):
    """What the lags between a book's holdings hide from its returns of one day."""

    factor: float  # its standard deviation with every close at one time, over that as recorded
    leader: int  # of the pair that matters most
    follower: int


def hidden_by_lags(profits: Floats) -> Lag | None:
    """From a column for each holding. None unless one clearly follows another.

    A market's own autocorrelation links a pair both ways, so only the difference counts.
    """
    moving = np.flatnonzero(np.ptp(profits, axis=0)) if len(profits) else np.empty(0, int)
    if moving.size < 2 or len(profits) < 3 * _RETURNS_FOR_EACH_SLOPE:
        return None
    scaled = np.column_stack([p * volatility_now_over_then(p.copy()) for p in profits.T[moving]])
    scaled -= scaled.mean(axis=0)
    same, later = scaled.T @ scaled, scaled[:-1].T @ scaled[1:]
    sizes = np.outer(*[np.sqrt(np.diag(same))] * 2)
    errors = np.sqrt(2.0 * np.maximum(sizes**2 - same**2, 0.0) / len(scaled))
    added = later - later.T
    added *= (np.abs(later) > np.abs(later.T)) & (
        np.abs(added) > _CLEAR_PAIR * errors + 1e-9 * sizes
    )
    if not added.any() or same.sum() <= 0.0:
        return None
    leader, follower = np.unravel_index(np.abs(added).argmax(), added.shape)
    # Followers that take two days over the same news follow themselves too.
    late = np.ix_(*[added.any(axis=0)] * 2)
    if later[late].sum() > _CLEAR_PAIR * same[late].sum() / np.sqrt(len(scaled)):
        added[late] = later[late]
    factor = np.sqrt(max(1.0 + 2.0 * added.sum() / same.sum(), 0.0))
    return Lag(float(factor), int(moving[leader]), int(moving[follower]))
