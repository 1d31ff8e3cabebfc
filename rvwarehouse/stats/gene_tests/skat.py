"""SKAT: do the variants have effects, in whichever directions?"""

from functools import partial

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.gene_tests.weighting import unit_weights
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.psd import scaled
from rvwarehouse.stats.tails.quadratic import quadratic_log_p
from rvwarehouse.stats.tails.spectrum import matched_spectrum

EXACT_UP_TO = 4000  # variants: the time for all eigenvalues grows with the cube
APPROXIMATION = "leading-eigenvalues"


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """Q = sum (w U)^2, a sum of chi-squares weighted by the eigenvalues of WVW."""
    w, scale = unit_weights(stack, weights)
    groups, size = w.shape
    q = _q(stack.u, w)
    log_p = np.empty(groups)
    method = "contour-integral"
    if size > EXACT_UP_TO:
        method = APPROXIMATION
        log_p[:] = [
            quadratic_log_p(q[group], matched_spectrum(stack.v[group], w[group]))
            for group in range(groups)
        ]
    else:
        for part in slices(groups, size * size):
            eigenvalues = np.linalg.eigvalsh(scaled(stack.v[part], w[part]))
            log_p[part] = quadratic_log_p(q[part], eigenvalues)
    return Outcome(np.where(np.isnan(log_p), np.nan, q * scale**2), log_p, method)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """Q, up to the weights' scale, as a function of the scores, for a stack of one group."""
    [w], _ = unit_weights(stack, weights)
    return partial(_q, w=w if w.any() else np.full_like(w, np.nan))


def _q(scores: Floats, w: Floats) -> Floats:
    weighted = w * scores
    q: Floats = np.einsum("ij,ij->i", weighted, weighted)
    return q
