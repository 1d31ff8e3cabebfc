"""The product's tails as tables, for the power of one gene over many traits.

In 100,000 people a gene has thousands of variants, nearly all singletons. Burden and VT need only
the sum over each allele count, which is exact. SKAT's eigenvalues are exact among the commonest
variants, and each rarer variant adds its own variance as one more.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rvwarehouse.arrays import Floats
from rvwarehouse.stats import frequency_weights, normal_log_p
from rvwarehouse.stats.tails.tail_table import tabulate_tail
from verification.groups import AT_5_PERCENT, Group, covariance, study_sums

GENOME_WIDE = np.log(2.5e-6)
EXACT_VARIANTS = 300
_VT_GRID = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7])


def tabulate(group: Group) -> Callable[[np.ndarray], Floats]:
    """From standardized traits, (people, traits), to log p of `AT_5_PERCENT`: (3, traits)."""
    burden, vt, _ = AT_5_PERCENT
    mac, level = np.unique(group.mac, return_inverse=True)
    by_count = csr_array((np.ones(len(level), np.float32), (level, np.arange(len(level)))))
    summed = Group(by_count @ group.genotypes, mac, group.sizes)
    # Along this direction the burden's z is 1, and no threshold's is larger.
    stack = summed.stack(vt, summed.v.sum(axis=1) / np.sqrt(summed.v.sum()))
    burden_z, largest_z = burden.statistic(stack), vt.statistic(stack)
    on_grid = [vt.log_p(replace(stack, u=z * stack.u))[0] for z in _VT_GRID]
    price_of_choice = on_grid - normal_log_p(_VT_GRID)
    squared_weights = frequency_weights("beta", group.maf) ** 2
    skat_log_p = tabulate_tail(_skat_spectrum(group, np.sqrt(squared_weights)))

    def log_p(traits: np.ndarray) -> Floats:
        scores = (group.genotypes @ traits).astype(np.float64)
        sums = (by_count @ scores).T
        z = largest_z(sums)
        vt_log_p = np.minimum(normal_log_p(z) + np.interp(z, _VT_GRID, price_of_choice), 0)
        q = squared_weights @ scores**2
        return np.array([normal_log_p(burden_z(sums)), vt_log_p, skat_log_p(q)])

    return log_p


def _skat_spectrum(group: Group, weights: Floats) -> Floats:
    rare, common = slice(-EXACT_VARIANTS), slice(-EXACT_VARIANTS, None)
    v = covariance(group.genotypes[common], group.sizes)
    exact = np.linalg.eigvalsh(v * np.outer(weights[common], weights[common]))
    g = group.genotypes[rare]
    variances = g.power(2).sum(axis=1) - (study_sums(g, group.sizes) ** 2 / group.sizes).sum(axis=1)
    return np.concatenate([exact, variances * weights[rare] ** 2])
