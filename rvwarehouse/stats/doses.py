"""How a burden is spread over a study's people, rebuilt from allele counts and LD.

People are put in three classes: those with no minor allele, and two kinds of carrier whose doses
and numbers reproduce the burden's first four moments (Gauss-Radau quadrature). For one variant the
classes are its genotypes exactly.
"""

from dataclasses import dataclass

import numpy as np

from rvwarehouse.stats.model import Floats

_LEAST_DOSE = 0.1  # of the dose without LD; negative LD could otherwise take a dose below zero
_LEAST_SPREAD = 1e-12  # relative variance, for carriers who all have the same dose


@dataclass(frozen=True)
class Classes:
    """Doses in rising order, from 0, and the people who have them: (3, studies, groups)."""

    dose: Floats
    people: Floats


def genotype_variance(people: Floats, mac: Floats, homozygotes: Floats) -> Floats:
    """The sum of squares of a variant's genotypes about their mean."""
    return np.maximum(mac + 2 * homozygotes - mac * mac / people, 0)


def linked_dose(weights: Floats, squares: Floats, covariance: Floats) -> Floats:
    """The burden that comes with one allele of each variant: its own weight and its partners'.

    Only the correlations are taken from `covariance`, since a study may have inflated its scale.
    `squares` is each variant's `genotype_variance`, summed over studies.
    """
    variance = np.einsum("gii->gi", covariance)
    known = (variance > 0) & (squares > 0)
    scale = np.sqrt(np.divide(squares, variance, out=np.zeros_like(squares), where=known))
    shared = (covariance @ (weights * scale)[:, :, None])[:, :, 0] * scale
    dose = np.divide(shared, squares, out=weights.copy(), where=known)
    return np.maximum(dose, _LEAST_DOSE * weights)


def classes(
    people: Floats, mac: Floats, homozygotes: Floats, weights: Floats, dose: Floats
) -> Classes:
    """The three classes of each study. `people` is (studies, groups); `dose` is `linked_dose`."""
    m1, m2, m3, m4 = _moments(
        mac / people[..., None], homozygotes / people[..., None], weights, dose
    )
    carried = m1 > 0
    # The dose of the person who holds a randomly drawn allele has moments m2/m1, m3/m1 and m4/m1.
    mean, second, third = (
        np.divide(m, m1, out=np.ones_like(m1), where=carried) for m in (m2, m3, m4)
    )
    variance = second - mean * mean
    spread = variance > _LEAST_SPREAD * mean * mean
    variance = np.where(spread, variance, _LEAST_SPREAD * mean * mean)
    lean = np.where(spread, (third - 3 * mean * variance - mean**3) / (2 * variance), 0)
    below = np.minimum(np.sqrt(lean * lean + variance) - lean, (1 - _LEAST_DOSE) * mean)
    below = np.maximum(below, _LEAST_SPREAD * mean)
    above = variance / below
    doses = np.stack([mean - below, mean + above])
    carriers = m1 * np.stack([above, below]) / (above + below) / doses
    carriers /= np.maximum(carriers.sum(axis=0), 1)
    shares = np.concatenate([np.maximum(1 - carriers.sum(axis=0), 0)[None], carriers])
    return Classes(np.concatenate([np.zeros_like(mean)[None], doses]), shares * people)


def _moments(
    mean: Floats, homozygous: Floats, weights: Floats, dose: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The burden's raw moments. Cumulants add over haplotypes, which their variants share out."""
    g2, g3, g4 = (mean + extra * homozygous for extra in (2, 6, 14))
    square = mean * mean
    c2 = g2 - square
    c3 = g3 - mean * (3 * g2 - 2 * square)
    c4 = g4 - 4 * g3 * mean - 3 * g2 * g2 + square * (12 * g2 - 6 * square)
    k1, k2, k3, k4 = (
        np.einsum("sgv,gv->sg", cumulant, weights * dose**power)
        for power, cumulant in enumerate((mean, c2, c3, c4))
    )
    return (
        k1,
        k2 + k1**2,
        k3 + 3 * k2 * k1 + k1**3,
        k4 + 4 * k3 * k1 + 3 * k2**2 + 6 * k2 * k1**2 + k1**4,
    )
