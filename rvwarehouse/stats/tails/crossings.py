"""Importance sampling for the chance that any of a row of correlated normals passes +-t.

Call it a crossing when Z_i is beyond t, or -t, and Z_(i-1) is not; Z_0 crosses whenever it is
beyond. Some variable is beyond exactly when there is a crossing. So draw given one crossing,
chosen by its probability, and average the sum of those probabilities over the number of
crossings in the draw. This is Owen, Maximov and Chertkov's estimator for a union of events.
Neighbouring thresholds exceed in long runs but cross rarely, so the draws vary little.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, erfcx, ndtri

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.stats.tails import points

_MOST_ALIKE = 1 - 1e-12
_HALF_PLANE = 1e100
DEEPEST_IN_SINGLE_PRECISION = 40.0  # the excess over t, about 1 / t, must survive rounding


class Crossings:
    """The sampler for thresholds t (groups,), with correlations and their factors (groups, k, k).

    Crossing i is a wedge in the plane of Z_i, "along", and (rho Z_i - Z_(i-1)) / sqrt(1 - rho^2),
    "across", which are independent. Z_0 has no predecessor, and so only the first of the two.
    """

    def __init__(self, t: Floats, correlation: Floats, factor: NDArray[np.float32]) -> None:
        groups, size, _ = correlation.shape
        rho = np.clip(np.diagonal(correlation, 1, 1, 2), -_MOST_ALIKE, _MOST_ALIKE)
        self._t, self._factor = t, factor
        # The tangent of half of each wedge's angle. The first wedge is a half plane.
        self._opening = np.full((groups, size), _HALF_PLANE)
        self._opening[:, 1:] = np.sqrt((1 - rho) / (1 + rho))
        self._mass = erf(t[:, None] * self._opening / np.sqrt(2))
        self._cumulative = self._mass.cumsum(axis=1)
        self._total = self._cumulative[:, -1] * np.sqrt(2 / np.pi) / (t * erfcx(t / np.sqrt(2)))

        self._own, self._previous = np.zeros((2, groups, size))
        self._previous[:, 1:] = 1 / np.sqrt(1 - rho * rho)
        self._own[:, 1:] = rho * self._previous[:, 1:]
        with_across = self._own[:, :, None] * correlation
        with_across[:, 1:] -= self._previous[:, 1:, None] * correlation[:, :-1]
        shallow = t.max() < DEEPEST_IN_SINGLE_PRECISION
        self._precision: type[np.floating] = np.float32 if shallow else np.float64
        self._loadings: list[NDArray[np.floating]] = [
            each.reshape(-1, size).astype(self._precision) for each in (correlation, with_across)
        ]

    def __call__(self, rows: Index, block: int) -> Floats:
        """For each group and point, an unbiased value of P(max |Z| >= t) / P(|Z_0| >= t)."""
        choice, side, depth = points.uniform_block(block)
        t, size = self._t[rows, None], self._factor.shape[1]
        chosen = np.array([up.searchsorted(choice * up[-1]) for up in self._cumulative[rows]])
        wedge = chosen + size * rows[:, None]
        slope = ndtri(0.5 + (side - 0.5) * self._mass.take(wedge)) / t
        along, across = _point_in_wedge(t, self._opening.take(wedge), slope, depth)

        free = points.normal_block(block, size).T @ self._factor[rows].mT
        draws = free.astype(self._precision, copy=False)
        self._impose(draws, chosen, wedge, along, across)
        values: Floats = self._total[rows, None] / (
            (1 + slope * slope) * _count_crossings(draws, t)
        )
        return values

    def _impose(
        self,
        draws: NDArray[np.floating],
        chosen: Index,
        wedge: Index,
        along: Floats,
        across: Floats,
    ) -> None:
        """Turn free draws, (groups, points, k), in place into draws given their wedges' points."""
        place = chosen + np.arange(0, draws.size, draws.shape[2]).reshape(chosen.shape)
        free_along = draws.take(place)
        free_across = self._own.take(wedge) * free_along
        free_across -= self._previous.take(wedge) * draws.take(place - 1)
        changes = (along - free_along, across - free_across)
        for loadings, change in zip(self._loadings, changes, strict=True):
            shift = loadings.take(wedge, axis=0)
            shift *= change.astype(draws.dtype)[:, :, None]
            draws += shift


def _point_in_wedge(
    t: Floats, opening: Floats, slope: Floats, depth: Floats
) -> tuple[Floats, Floats]:
    """A point of the plane where Z_i >= t > Z_(i-1): Z_i, and the coordinate across it.

    Every circle about the origin meets that wedge in an arc as long as its arc in the sector of
    Z_i >= t whose slopes are within `opening` of 0. So draw from the sector, as Owen's T integral
    does (a truncated normal slope, of weight 1 / (1 + slope^2)), and turn the point into the wedge.
    Angles are added through their tangents, which is several times faster.
    """
    rim_squared = slope * slope - 2 * np.log(depth) / (t * t)
    rim = np.sqrt(rim_squared)
    turn = np.maximum(rim - opening, 0) / (1 + rim * opening)
    length = t * np.sqrt((1 + rim_squared) / ((1 + slope * slope) * (1 + turn * turn)))
    return length * (1 - slope * turn), length * (slope + turn)


def _count_crossings(draws: NDArray[np.floating], t: Floats) -> NDArray[np.int32]:
    """At least 1, for the crossing that was drawn, even where rounding hides it."""
    limit = t.astype(draws.dtype)[:, :, None]
    side = (draws >= limit).view(np.int8) - (draws <= -limit).view(np.int8)
    side = np.ascontiguousarray(side.mT)  # a row a threshold: numpy is slow on short rows
    crosses = side != 0
    crosses[:, 1:] &= side[:, 1:] != side[:, :-1]
    counts: NDArray[np.int32] = np.maximum(crosses.sum(axis=1, dtype=np.int32), 1)
    return counts
