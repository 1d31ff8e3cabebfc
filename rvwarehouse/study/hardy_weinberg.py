"""The exact test of Hardy-Weinberg equilibrium (Wigginton, Cutler and Abecasis 2005), no mid-p."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from rvwarehouse.arrays import Floats

_TERMS_PER_BATCH = 500_000
_TIE = 1e-8  # log probabilities this close differ only by rounding


def hardy_weinberg_p(n_ref: ArrayLike, n_het: ArrayLike, n_alt: ArrayLike) -> Floats:
    """Per variant, the chance of genotype counts no likelier than these, given its alleles."""
    n_ref, n_het, n_alt = (np.asarray(count, dtype=np.int64) for count in (n_ref, n_het, n_alt))
    if n_het.size == 0:
        return np.empty(0)
    homs = np.minimum(n_ref, n_alt)
    tables = np.stack([n_ref + n_het + n_alt, n_het + 2 * homs, homs])
    tables, table_of_variant = np.unique(tables, axis=1, return_inverse=True)
    log_factorial = gammaln(np.arange(tables[0].max() + 1) + 1.0)
    _, terms = _summed_range(*tables)
    batch_starts = np.flatnonzero(np.diff(np.cumsum(terms) // _TERMS_PER_BATCH)) + 1
    p = [_exact_p(batch, log_factorial) for batch in np.split(tables, batch_starts, axis=1)]
    return np.concatenate(p)[table_of_variant.ravel()]


def _summed_range(
    n: NDArray[np.int64], mac: NDArray[np.int64], homs: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The lowest count of minor homozygotes worth summing, and how many counts follow from it.

    The count's tails fall at least as fast as a Poisson's, so the terms left out are negligible
    beside the observed one. This makes the cost the root of the sample size.
    """
    expected = mac * (mac - 1) / (2 * (2 * n - 1))
    reach = 2 * np.abs(homs - expected) + 10 * np.sqrt(expected) + 20
    lowest = np.maximum(expected - reach, 0).astype(np.int64)
    highest = np.minimum(expected + reach, mac // 2).astype(np.int64)
    return lowest, highest - lowest + 1


def _exact_p(tables: NDArray[np.int64], log_factorial: Floats) -> Floats:
    n, mac, observed = tables
    lowest, terms = _summed_range(n, mac, observed)
    starts = np.cumsum(terms) - terms
    table = np.repeat(np.arange(len(n)), terms)
    homs = np.arange(len(table)) + (lowest - starts)[table]
    hets = mac[table] - 2 * homs
    log_weight = (
        hets * np.log(2)
        - log_factorial[hets]
        - log_factorial[homs]
        - log_factorial[n[table] - hets - homs]
    )
    as_extreme = log_weight <= log_weight[starts + observed - lowest][table] + _TIE
    weight = np.exp(log_weight - np.maximum.reduceat(log_weight, starts)[table])
    p: Floats = np.add.reduceat(weight * as_extreme, starts)
    return p / np.add.reduceat(weight, starts)
