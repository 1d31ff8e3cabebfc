"""ACAT-V (Liu et al. 2019): does any one variant stand out, or the rarest ones together?"""

import numpy as np
from scipy.special import erfc

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.normalising import burden_z, variant_z
from rvwarehouse.stats.gene_tests.weighting import unit_weights, variance_or_nan
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.psd import variances
from rvwarehouse.stats.tails.cauchy import cauchy_outcome, cauchy_variable
from rvwarehouse.stats.tails.normal import normal_log_p


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """ACAT over each variant's own p, with one burden p for those of a low allele count."""
    pooled, sd, shares = _terms(stack, weights, tuning)
    own = variant_z(stack.u, sd[:, :-1] ** 2, stack.carriers)
    z = np.column_stack([own, burden_z(stack, pooled)[0]])
    return cauchy_outcome(normal_log_p(z), shares)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """The weighted mean of the terms' Cauchy variables."""
    pooled, sd, shares = (each[0] for each in _terms(stack, weights, tuning))
    used = np.flatnonzero(shares)
    if not used.size:
        return lambda draws: np.full(len(draws), np.nan)
    to_erfc, shares = 1 / (np.sqrt(2) * sd[used]), shares[used] / shares.sum()

    def mean_variable(draws: Floats) -> Floats:
        scores = np.column_stack([draws, draws @ pooled])[:, used]
        p = erfc(np.abs(scores) * to_erfc)
        mean: Floats = cauchy_variable(p) @ shares
        return mean

    return mean_variable


def _terms(stack: Stack, weights: Floats, tuning: Tuning) -> tuple[Floats, Floats, Floats]:
    """The burden's weights, and each term's standard deviation and ACAT weight.

    The terms are the variants and then the burden. One that takes no part has NaN and 0.
    """
    w, _ = unit_weights(stack, weights)
    rare = (stack.mac <= tuning.acat_mac) & (w != 0)
    pooled, own = np.where(rare, w, 0.0), variances(stack.v)
    burden_variance = variance_or_nan(
        (pooled[:, None, :] @ stack.v @ pooled[:, :, None])[:, 0, 0],
        if_independent=(pooled * pooled * own).sum(axis=1),
    )
    sd = np.sqrt(np.column_stack([np.where(rare | (w == 0), np.nan, own), burden_variance]))
    # The burden weighs as much as one variant of its members' mean weight and frequency.
    count = np.maximum(rare.sum(axis=1), 1)
    size, maf = (
        np.column_stack([each, each.sum(axis=1, where=rare) / count])
        for each in (np.abs(w), stack.maf)
    )
    return pooled, sd, np.where(np.isnan(sd), 0.0, size**2 * maf * (1 - maf))
