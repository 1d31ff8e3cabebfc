"""The tail of the largest |z| among correlated standard normal variables.

Large p-values come from counting the draws that exceed. Small ones come from importance
sampling, whose relative error is bounded at any depth.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.psd import clip_spectrum, try_cholesky
from rvwarehouse.stats.tails import points
from rvwarehouse.stats.tails.crossings import DEEPEST_IN_SINGLE_PRECISION, Crossings
from rvwarehouse.stats.tails.normal import normal_log_p

Singles = NDArray[np.float32]
# (groups, block) -> an unbiased value of p / single p for each group and point
Estimator = Callable[[Index, int], Floats]

# The promise is 2%, and 0.3% below 1e-3. An estimated error is itself noisy, so aim lower.
_ERROR, _ERROR_OF_HITS, _LOG_HIT = 0.015, 0.002, np.log(1.1e-3)
_LOG_ABSOLUTE_ERROR = np.log(0.005)  # so that the second decimal of a large p means something
_FEWEST_POINTS_OF_HITS = 64  # in each replicate: fewer could all miss a rare kind of draw
_SMALLEST_COUNTED_P = 0.03
_WORKING_ARRAYS = 4  # numbers held for each point, beside its draw
_RIDGE = 1e-10  # gives a singular matrix a Cholesky factor
_DEEPEST_DRAW = 1000.0  # further out, the excess over the threshold is lost to rounding


def max_normal_log_p(z: ArrayLike, correlation: ArrayLike) -> Floats:
    """log P(max |Z_i| >= |z|), for z (...) and correlation matrices (..., k, k).

    The matrices may be singular. The standard error is under 2% of p, and under 0.3% once
    p < 1e-3. The points are fixed, so each result depends on its own z and matrix alone.
    """
    matrices = np.asarray(correlation, np.float64)
    shape, size = np.broadcast_shapes(np.shape(z), matrices.shape[:-2]), matrices.shape[-1]
    t = np.abs(np.broadcast_to(np.asarray(z, np.float64), shape)).ravel()
    matrices = np.broadcast_to(matrices, (*shape, size, size)).reshape(t.size, size, size)
    log_p = normal_log_p(t)
    uncertain = np.flatnonzero(np.isfinite(log_p) & (size > 1))
    for part in slices(uncertain.size, size * size + points.REPLICATES):
        rows = uncertain[part]
        log_p[rows] += np.log(_multiplicity(t[rows], matrices[rows]))
    return np.minimum(log_p, 0.0).reshape(shape)


def _multiplicity(t: Floats, correlation: Floats) -> Floats:
    """How many times the p of one variable the p of the maximum is: from 1 to k."""
    size = correlation.shape[1]
    correlation, factor = _factorize(correlation)
    t = np.minimum(t, _DEEPEST_DRAW)
    counted = normal_log_p(t) > np.log(max(0.5 / size, _SMALLEST_COUNTED_P))
    # Apart, so that no group's precision depends on its neighbours.
    deep = t >= DEEPEST_IN_SINGLE_PRECISION
    ratio = np.empty_like(t)
    for kind, rows in ((_Counting, counted), (Crossings, ~counted & ~deep), (Crossings, deep)):
        if rows.any():
            ratio[rows] = _converge(kind(t[rows], correlation[rows], factor[rows]), t[rows], size)
    return np.clip(ratio, 1, size)


def _factorize(correlation: Floats) -> tuple[Floats, Singles]:
    """The matrices, free of negative eigenvalues, and factors F with F F' equal to them.

    F is the Cholesky factor in coarse-to-fine order. Unlike eigenvectors it is unique, and
    continuous in the matrix, so a change in the last digits of V does not amount to a new seed.
    """
    order = _coarse_to_fine(correlation.shape[1])
    factor, failed = try_cholesky(_reorder_with_ridge(correlation, order))
    if failed.any():
        correlation = correlation.copy()
        correlation[failed] = clip_spectrum(correlation[failed])
        factor[failed] = np.linalg.cholesky(_reorder_with_ridge(correlation[failed], order))
    return correlation, factor.astype(np.float32).take(np.argsort(order), axis=1)


def _reorder_with_ridge(correlation: Floats, order: Index) -> Floats:
    reordered = correlation.take(order, axis=1).take(order, axis=2)
    reordered[:, order, order] += _RIDGE
    return reordered


@lru_cache(maxsize=256)
def _coarse_to_fine(size: int) -> Index:
    """Indices by repeated halving: where neighbours are alike, the first few settle the rest."""
    index = np.arange(size)
    stride = np.where(index == 0, size, index & -index)
    return np.argsort(-stride, kind="stable")


def _converge(estimator: Estimator, t: Floats, size: int) -> Floats:
    """Add blocks of points to each group until its replicates agree well enough."""
    log_single = normal_log_p(t)
    totals = np.zeros((len(t), points.REPLICATES))
    ratio = np.empty_like(t)
    active, block = np.arange(len(t)), 0
    while active.size:
        drawn = points.block_range(block)
        for part in slices(active.size, (size + _WORKING_ARRAYS) * points.REPLICATES * len(drawn)):
            rows = active[part]
            totals[rows] += estimator(rows, block).reshape(-1, points.REPLICATES, len(drawn)).sum(2)
        block += 1
        replicates = totals[active] / drawn.stop
        ratio[active] = mean = replicates.sum(axis=1) / points.REPLICATES
        scatter = ((replicates - mean[:, None]) ** 2).sum(axis=1)
        error = np.sqrt(scatter / (points.REPLICATES * (points.REPLICATES - 1)))
        is_hit = log_single[active] + np.log(np.maximum(mean, 1)) < _LOG_HIT
        unsure = error > mean * np.where(is_hit, _ERROR_OF_HITS, _ERROR)
        unsure |= np.log(np.maximum(error, 1e-300)) + log_single[active] > _LOG_ABSOLUTE_ERROR
        active = active[unsure | (is_hit & (drawn.stop < _FEWEST_POINTS_OF_HITS))]
    return ratio


class _Counting:
    """Draw freely, and see whether any variable exceeds."""

    def __init__(self, t: Floats, correlation: Floats, factor: Singles) -> None:
        self._t, self._factor, self._worth = t, factor, np.exp(-normal_log_p(t))

    def __call__(self, rows: Index, block: int) -> Floats:
        draws = self._factor[rows] @ points.normal_block(block, self._factor.shape[1])
        exceeds = np.abs(draws, out=draws).max(axis=1) >= self._t[rows, None]
        values: Floats = exceeds * self._worth[rows, None]
        return values
