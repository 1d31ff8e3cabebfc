"""Importance sampling for the chance that any of a row of correlated normals passes +-t.

Call it a crossing when Z_i is beyond t, or -t, and Z_(i-1) is not; Z_0 crosses whenever it is
beyond. Some variable is beyond exactly when there is a crossing. So draw given one crossing,
chosen by its probability, and average the sum of those probabilities over the number of
crossings in the draw. This is Owen, Maximov and Chertkov's estimator for a union of events.
Neighbouring thresholds exceed in long runs but cross rarely, so the draws vary little.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, erfcx, erfinv

from rvwarehouse.stats import points
from rvwarehouse.stats.model import Floats

_MOST_ALIKE = 1 - 1e-12
_DEEPEST_IN_SINGLE_PRECISION = 40.0  # the excess over t, about 1 / t, must survive rounding


def sample_crossings(
    t: float, correlation: Floats, factor: NDArray[np.float32], block: int
) -> Floats:
    """For each point of a block, an unbiased value of P(max |Z| >= t) / P(|Z_0| >= t)."""
    choice, side, depth = points.uniform_block(block)
    rho = np.clip(np.diagonal(correlation, 1), -_MOST_ALIKE, _MOST_ALIKE)
    opening = np.concatenate([[np.inf], np.sqrt((1 - rho) / (1 + rho))])
    mass = erf(t * opening / np.sqrt(2))
    cumulative = mass.cumsum()
    chosen = np.searchsorted(cumulative, choice * cumulative[-1])
    slope = np.sqrt(2) * erfinv((2 * side - 1) * mass[chosen]) / t
    along, across = _point_in_wedge(t, np.arctan(opening)[chosen], slope, depth)

    precision = np.float32 if t < _DEEPEST_IN_SINGLE_PRECISION else np.float64
    normals = points.normal_block(block, len(factor))
    draws: NDArray[np.floating] = (normals.T @ factor.T).astype(precision, copy=False)
    _impose(draws, correlation, rho, chosen, along, across)

    total = cumulative[-1] * np.sqrt(2 / np.pi) / (t * erfcx(t / np.sqrt(2)))
    values: Floats = total / (1 + slope * slope) / _count_crossings(draws, t)
    return values


def _impose(
    draws: NDArray[np.floating],
    correlation: Floats,
    rho: Floats,
    chosen: NDArray[np.intp],
    along: Floats,
    across: Floats,
) -> None:
    """Turn free draws, in place, into draws given the point in each one's chosen wedge.

    The wedge's plane is spanned by Z_i and (rho Z_i - Z_(i-1)) / sqrt(1 - rho^2), which are
    independent. Z_0 has no predecessor, and so only the first of the two.
    """
    previous = np.concatenate([[0], 1 / np.sqrt(1 - rho * rho)])
    own = np.concatenate([[0], rho]) * previous
    with_across = own[:, None] * correlation
    with_across[1:] -= previous[1:, None] * correlation[:-1]
    each = np.arange(len(draws))
    free_along = draws[each, chosen]
    free_across = own[chosen] * free_along - previous[chosen] * draws[each, chosen - 1]
    changes = (along - free_along, across - free_across)
    for loadings, change in zip((correlation, with_across), changes, strict=True):
        shift = loadings.astype(draws.dtype).take(chosen, axis=0)
        shift *= change.astype(draws.dtype)[:, None]
        draws += shift


def _point_in_wedge(
    t: float, half_angle: Floats, slope: Floats, depth: Floats
) -> tuple[Floats, Floats]:
    """A point of the plane where Z_i >= t > Z_(i-1): Z_i, and the coordinate across it.

    Every circle about the origin meets that wedge in an arc as long as its arc in the sector of
    Z_i >= t within `half_angle` of the Z_i axis. So draw from the sector, as Owen's T integral
    does (a truncated normal slope, of weight 1 / (1 + slope^2)), and turn the point into the wedge.
    """
    sideways_squared = (t * slope) ** 2 - 2 * np.log(depth)
    turn = np.maximum(np.arctan(np.sqrt(sideways_squared) / t) - half_angle, 0)
    radius, angle = np.sqrt(t * t + sideways_squared), np.arctan(slope) + turn
    return radius * np.cos(angle), radius * np.sin(angle)


def _count_crossings(draws: NDArray[np.floating], t: float) -> NDArray[np.int32]:
    """At least 1, for the crossing that was drawn, even where rounding hides it."""
    side = (draws >= t).view(np.int8) - (draws <= -t).view(np.int8)
    crosses = side != 0
    crosses[:, 1:] &= side[:, 1:] != side[:, :-1]
    counts: NDArray[np.int32] = np.maximum(crosses.sum(axis=1, dtype=np.int32), 1)
    return counts
