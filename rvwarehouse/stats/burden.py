"""The burden test: do the weighted minor alleles, added up, move the trait?"""

import numpy as np

from rvwarehouse.stats.model import Floats, Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.normal import normal_log_p
from rvwarehouse.stats.psd import variances
from rvwarehouse.stats.weighting import unit_weights, variance_or_nan


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """z = w'U / sqrt(w'Vw), with the effect of one unit of weighted allele count."""
    w, scale = unit_weights(stack, weights)
    sd = _standard_deviation(stack.v, w)
    z = (w * stack.u).sum(axis=1) / sd
    se = 1 / (sd * scale)
    return Outcome(z, normal_log_p(z), "normal", beta=z * se, se=se)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """|z| as a function of the scores, for a stack of one group."""
    w, _ = unit_weights(stack, weights)
    loadings = w[0] / _standard_deviation(stack.v, w)
    return lambda scores: np.abs(scores @ loadings)


def _standard_deviation(v: Floats, w: Floats) -> Floats:
    variance = variance_or_nan(
        (w[:, None, :] @ v @ w[:, :, None])[:, 0, 0],
        if_independent=(w * w * variances(v)).sum(axis=1),
    )
    return np.sqrt(variance)
