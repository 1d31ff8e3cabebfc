"""Saddlepoint corrections: a score is replaced by the normal score that has the same p-value.

The tests then run as for any trait. Carriers fix the size of a score's steps, and V fixes how
often they are taken, so covariates and conditioning change a score's skew as well as its spread.
"""

import numpy as np
from scipy.special import ndtri_exp

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.saddlepoint import Terms, saddlepoint_log_p
from rvwarehouse.stats.gene_tests.weighting import variance_or_nan
from rvwarehouse.stats.model import Stack
from rvwarehouse.stats.psd import variances

NORMAL_WITHIN = 2.0  # standard deviations: so near the mean, a score is left as it is
_WORKING_ARRAYS = 4


def variant_z(u: Floats, variance: Floats, carriers: Carriers | None) -> Floats:
    """Each variant's own z, or NaN. The arrays of `carriers` have one more axis, of studies."""
    z: Floats = u / np.sqrt(np.where(variance > 0, variance, np.nan))
    if carriers is not None and (far := np.abs(z) > NORMAL_WITHIN).any():
        ones = np.ones((far.sum(), 1))
        z[far] = _corrected(z[far], variance[far], carriers[far][:, None], ones, ones)
    return z


def sum_z(
    z: Floats, variance: Floats, weights: Floats, covariances: Floats, carriers: Carriers
) -> Floats:
    """Correct the z of weighted sums. `covariances` has each member's with its sum.

    Variants in LD share their carriers, who then take fewer and longer steps. A carrier's whole
    weighted allele count is, on average, the sum's regression on that variant.
    """
    own = carriers.variance.sum(axis=2)
    regression = covariances * np.sign(weights) / np.where(own > 0, own, np.inf)
    length = np.maximum(np.abs(weights), regression)
    often = np.abs(weights) / np.where(length > 0, length, np.inf)
    return _corrected(z, variance, carriers, length * np.sign(weights), often)


def burden_z(stack: Stack, weights: Floats) -> tuple[Floats, Floats]:
    """The z of each group's weighted sum of scores, and the sum's SD. NaN if it has none."""
    covariances = (stack.v @ weights[:, :, None])[:, :, 0]
    variance = variance_or_nan(
        (weights * covariances).sum(axis=1),
        if_independent=(weights * weights * variances(stack.v)).sum(axis=1),
    )
    z = (weights * stack.u).sum(axis=1) / np.sqrt(variance)
    if stack.carriers is not None and (far := np.abs(z) > NORMAL_WITHIN).any():
        z[far] = sum_z(z[far], variance[far], weights[far], covariances[far], stack.carriers[far])
    return z, np.sqrt(variance)


def _corrected(
    z: Floats, variance: Floats, carriers: Carriers, steps: Floats, often: Floats
) -> Floats:
    log_p = np.empty(len(z))
    for part in slices(len(z), _WORKING_ARRAYS * 3 * carriers.alleles[0].size):
        terms = _terms(variance[part], carriers[part], steps[part], often[part])
        with np.errstate(divide="ignore", invalid="ignore"):
            log_p[part] = saddlepoint_log_p(z[part] * np.sqrt(variance[part]), terms)
    # Counts that show no carrier, against a score that does, give no shape to correct by.
    return np.where(np.isnan(log_p), z, -ndtri_exp(log_p - np.log(2)) * np.sign(z))


def _terms(variance: Floats, carriers: Carriers, steps: Floats, often: Floats) -> Terms:
    """A term a variant, study and genotype, thinned or multiplied to add up to `variance`."""
    people, centred = carriers.genotypes()
    plain = carriers.plain_variance()
    wanted = carriers.variance * often[:, :, None] * (plain > 0)
    total = (wanted.sum(axis=2) * steps**2).sum(axis=1)
    wanted *= (variance / np.where(total > 0, total, np.inf))[:, None, None]
    rate = (wanted / np.where(plain > 0, plain, np.inf))[..., None]
    arrays = np.broadcast_arrays(
        people * np.maximum(rate, 1),
        centred * steps[:, :, None, None],
        carriers.risk[..., None],
        np.minimum(rate, 1),
    )
    used = (people * rate > 0).any(axis=0)
    used.flat[0] = True  # so that there is a term
    return Terms(*(array[:, used] for array in arrays))
