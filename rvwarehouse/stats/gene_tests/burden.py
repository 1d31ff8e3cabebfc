"""The burden test: do the weighted minor alleles, added up, move the trait?"""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.normalising import burden_z
from rvwarehouse.stats.gene_tests.weighting import unit_weights
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.tails.normal import normal_log_p


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """z = w'U / sqrt(w'Vw), with the effect of one unit of weighted allele count."""
    w, scale = unit_weights(stack, weights)
    z, sd = burden_z(stack, w)
    se = 1 / (sd * scale)
    return Outcome(z, normal_log_p(z), "normal", beta=z * se, se=se)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """|z| as a function of the scores, for a stack of one group."""
    w, _ = unit_weights(stack, weights)
    loadings = w[0] / burden_z(stack, w)[1]
    return lambda scores: np.abs(scores @ loadings)
