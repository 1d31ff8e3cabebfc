"""The variable-threshold test: the strongest burden over all frequency cutoffs."""

from itertools import pairwise

import numpy as np

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.normalising import NORMAL_WITHIN, sum_z
from rvwarehouse.stats.gene_tests.weighting import unit_weights, variance_or_nan
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.psd import to_correlation, variances
from rvwarehouse.stats.tails.max_normal import max_normal_log_p
from rvwarehouse.stats.tails.thinning import thinned_log_p

EXACT_UP_TO = 1000  # thresholds
_TIE = 1e-10  # values of |z| this close, relatively, differ by rounding alone


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """max |z| over nested burdens, with the effect and the largest MAF of the best one."""
    w, scale = unit_weights(stack, weights)
    groups, size = w.shape
    rarity = _rarity(stack, w, tuning)
    z, sd, cutoff, limit, log_p = np.full((5, groups), np.nan)
    thresholds = np.zeros(groups, dtype=np.intp)
    for part in slices(groups if size else 0, size * size):
        order, covariance, sds = _nested_burdens(stack.v[part], w[part], rarity[part])
        rows = np.arange(len(order))
        by_rarity = rows[:, None], order
        zs = (w[part] * stack.u[part])[by_rarity].cumsum(axis=1) / sds
        if stack.carriers is not None:
            _correct(zs, sds, order, stack.v[part], w[part], stack.carriers[part])
        best = rows, _first_largest(np.abs(zs))
        z[part], sd[part] = zs[best], sds[best]
        cutoff[part] = np.maximum.accumulate(stack.maf[part][by_rarity], axis=1)[best]
        limit[part] = rarity[part][by_rarity][best]
        is_threshold = ~np.isnan(sds)
        thresholds[part] = is_threshold.sum(axis=1)
        log_p[part] = _log_p(z[part], covariance, is_threshold)
    se = 1 / (sd * scale)
    method = np.where(thresholds > 1, "quasi-monte-carlo", "normal")
    method = np.where(thresholds > EXACT_UP_TO, "thinned-thresholds", method)
    cutoff[thresholds == 0] = np.nan
    by_count = limit if tuning.vt_by == "mac" else None
    return Outcome(np.abs(z), log_p, method, z * se, se, maf_cutoff=cutoff, mac_cutoff=by_count)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """max |z| as a function of the scores, for a stack of one group."""
    w, _ = unit_weights(stack, weights)
    [order], _, [sds] = _nested_burdens(stack.v, w, _rarity(stack, w, tuning))
    ends = np.flatnonzero(~np.isnan(sds))
    if not ends.size:
        return lambda scores: np.full(len(scores), np.nan)
    loadings = (np.argsort(order) <= ends[:, None]) * w / sds[ends, None]

    def largest_z(scores: Floats) -> Floats:
        zs = loadings @ scores.T  # a row a threshold: numpy is slow to reduce short rows
        largest: Floats = np.abs(zs, out=zs).max(axis=0)
        return largest

    return largest_z


def _correct(
    zs: Floats, sds: Floats, order: Index, v: Floats, w: Floats, carriers: Carriers
) -> None:
    """Give each threshold's burden its own saddlepoint correction, in place."""
    far = np.abs(zs) > NORMAL_WITHIN
    groups, ends = far.nonzero()
    place = np.argsort(order, axis=1)
    for part in slices(len(groups), carriers.alleles[0].size):
        group, end = groups[part], ends[part]
        weights = w[group] * (place[group] <= end[:, None])
        covariances = np.vstack([weights[group == each] @ v[each] for each in np.unique(group)])
        zs[group, end] = sum_z(
            zs[group, end], sds[group, end] ** 2, weights, covariances, carriers[group]
        )


def _rarity(stack: Stack, w: Floats, tuning: Tuning) -> Floats:
    """What members are ordered by. Those with no weight go last and set no threshold."""
    return np.where(w != 0, stack.mac if tuning.vt_by == "mac" else stack.maf, np.inf)


def _nested_burdens(v: Floats, w: Floats, rarity: Floats) -> tuple[Index, Floats, Floats]:
    """The members' order, their running sums' covariances, and the SDs, NaN off a threshold."""
    order = np.argsort(rarity, axis=1, kind="stable")
    covariance, sds = _nested_covariance(v, w, order)
    sds[~_ends_a_tie(np.take_along_axis(rarity, order, axis=1))] = np.nan
    return order, covariance, sds


def _nested_covariance(v: Floats, w: Floats, order: Index) -> tuple[Floats, Floats]:
    """Covariances and standard deviations of the sums of the first 1, 2, ... members."""
    group = np.arange(len(order))[:, None]
    w = w[group, order]
    if_independent = (variances(v)[group, order] * w * w).cumsum(axis=1)
    # A few rows at a time, so that a very large matrix is copied only once.
    ordered = np.empty_like(v)
    for part in slices(order.shape[1], order.size):
        rows = v[group[:, :, None], order[:, part, None], order[:, None, :]]
        rows *= w[:, None, :]
        rows *= w[:, part, None]
        rows.cumsum(axis=2, out=ordered[:, part])
    for before, row in pairwise(ordered.swapaxes(0, 1)):
        row += before
    return ordered, np.sqrt(variance_or_nan(variances(ordered), if_independent))


def _ends_a_tie(ascending: Floats) -> Flags:
    """Marks the last of each run of equal, finite values."""
    ends: Flags = np.isfinite(ascending)
    ends[:, :-1] &= ascending[:, :-1] < ascending[:, 1:]
    return ends


def _first_largest(sizes: Floats) -> Index:
    sizes = np.where(np.isnan(sizes), -1.0, sizes)
    first: Index = (sizes >= (1 - _TIE) * sizes.max(axis=1)[:, None]).argmax(axis=1)
    return first


def _log_p(z: Floats, covariance: Floats, is_threshold: Flags) -> Floats:
    """Groups with equally many thresholds go together, so that no matrix is padded."""
    log_p = np.full(len(z), np.nan)
    counts = is_threshold.sum(axis=1)
    for count in set(counts.tolist()) - {0}:
        rows = np.flatnonzero(counts == count)
        kept = np.nonzero(is_threshold[rows])[1].reshape(len(rows), count)
        if count > EXACT_UP_TO:
            for row, thresholds in zip(rows, kept, strict=True):
                log_p[row] = thinned_log_p(z[row], covariance[row], thresholds)
            continue
        among_kept = rows[:, None, None], kept[:, :, None], kept[:, None, :]
        matrices = covariance[rows if count == covariance.shape[1] else among_kept]
        log_p[rows] = max_normal_log_p(z[rows], to_correlation(matrices)[0])
    return log_p
