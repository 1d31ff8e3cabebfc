"""The burden test: do the weighted minor alleles, added up, move the trait?"""

import numpy as np

from rvwarehouse.stats.model import Floats, Outcome, Stack, Tuning
from rvwarehouse.stats.normal import normal_log_p
from rvwarehouse.stats.psd import variances
from rvwarehouse.stats.weighting import unit_weights, variance_or_nan


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """z = w'U / sqrt(w'Vw), with the effect of one unit of weighted allele count."""
    w, scale = unit_weights(stack, weights)
    variance = variance_or_nan(
        (w[:, None, :] @ stack.v @ w[:, :, None])[:, 0, 0],
        if_independent=(w * w * variances(stack.v)).sum(axis=1),
    )
    sd = np.sqrt(variance)
    z = (w * stack.u).sum(axis=1) / sd
    se = 1 / (sd * scale)
    return Outcome(z, normal_log_p(z), "normal", beta=z * se, se=se)
