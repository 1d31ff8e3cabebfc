"""How a burden is spread over a study's people, rebuilt from allele counts and LD.

People are put in four classes: those with no minor allele, those with just one of the lightest, and
two more whose doses and numbers reproduce the burden's first five moments (Gauss quadrature with
two fixed nodes). For one variant the classes are its genotypes exactly.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from rvwarehouse.arrays import Floats

_MOMENTS = 5
_LEAST_DOSE = 0.1  # of the dose without LD; negative LD could otherwise take a dose below zero
_LEAST_GAP = 0.01  # between the lightest dose and the next, relative to it
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Classes:
    """Doses in rising order, from 0, and the people who have them: (classes, studies, groups)."""

    dose: Floats
    people: Floats

    def central_sum(self, power: int) -> Floats:
        """The sum over people of a power of the dose's distance from its mean."""
        mean = (self.people * self.dose).sum(axis=0) / self.people.sum(axis=0)
        return np.asarray((self.people * (self.dose - mean) ** power).sum(axis=0))

    def variance(self) -> Floats:
        return np.asarray(self.central_sum(2) / self.people.sum(axis=0))


@dataclass(frozen=True)
class Partners:
    """For each variant: how often its allele shares a haplotype, and the dose that then has."""

    chance: Floats
    dose: Floats


def genotype_variance(people: Floats, mac: Floats, homozygotes: Floats) -> Floats:
    """The sum of squares of a variant's genotypes about their mean."""
    return np.maximum(mac + 2 * homozygotes - mac * mac / people, 0)


def partners(weights: Floats, squares: Floats, covariance: Floats | None) -> Partners:
    """Take an allele to come alone or with all its partners, as often as with the closest one.

    Only the correlations are taken from `covariance`, since a study may have inflated its scale.
    `squares` is each variant's `genotype_variance`, summed over studies.
    """
    if covariance is None:
        return Partners(np.zeros_like(weights), weights)
    variance = np.einsum("gii->gi", covariance)
    known = (variance > 0) & (squares > 0)
    scale = np.sqrt(np.divide(squares, variance, out=np.zeros_like(squares), where=known))
    inverse = np.divide(scale, squares, out=np.zeros_like(squares), where=known)
    shared = covariance * scale[:, None, :]
    np.einsum("gii->gi", shared)[:] = 0
    extra = (shared @ weights[:, :, None])[:, :, 0] * inverse
    chance = np.where(extra > 0, np.clip(shared.max(axis=2) * inverse, _ROUNDING, 1), 1)
    return Partners(chance, np.maximum(weights + extra / chance, _LEAST_DOSE * weights))


def classes(
    people: Floats, mac: Floats, homozygotes: Floats, weights: Floats, linked: Partners
) -> Classes:
    """The classes of each study. `people` is (studies, groups)."""
    moments = _moments(mac / people[..., None], homozygotes / people[..., None], weights, linked)
    lightest = np.where(mac > 0, weights, np.inf).min(axis=2)
    lightest[np.isinf(lightest)] = 1
    # Weighting people by dose * (dose - lightest) leaves out the first two classes.
    mass, *rest = (moments[k + 1] - lightest * moments[k] for k in range(_MOMENTS - 1))
    heavier = mass > _ROUNDING * moments[1]
    mean, second, third = (np.divide(m, mass, out=np.zeros_like(m), where=heavier) for m in rest)
    doses, shares = _two_points(mean, second, third, least=lightest * (1 + _LEAST_GAP))
    shares *= np.where(heavier, mass, 0) / (doses * (doses - lightest))
    lone = np.maximum(moments[0] - (shares * doses).sum(axis=0), 0) / lightest
    doses, shares = np.stack([0 * lone, lightest, *doses]), np.stack([0 * lone, lone, *shares])
    # Approximate moments can leave a class short of people; the count of alleles must still hold.
    total = (shares * doses).sum(axis=0)
    shares *= np.divide(moments[0], total, out=np.ones_like(total), where=total > 0)
    shares[0] = np.maximum(1 - shares.sum(axis=0), 0)
    return Classes(doses, shares * people / shares.sum(axis=0))


def _two_points(
    mean: Floats, second: Floats, third: Floats, least: Floats
) -> tuple[Floats, Floats]:
    """Two values above `least`, and their chances, that have these raw moments if any do."""
    variance = second - mean * mean
    spread = (variance > _ROUNDING * mean * mean) & (mean > least)
    mean = np.maximum(mean, least * (1 + _LEAST_GAP))
    variance = np.where(spread, variance, (_ROUNDING * mean) ** 2)
    lean = np.where(spread, (third - 3 * mean * variance - mean**3) / (2 * variance), 0)
    below = np.clip(np.sqrt(lean * lean + variance) - lean, variance / (10 * mean), mean - least)
    above = variance / below
    return np.stack([mean - below, mean + above]), np.stack([above, below]) / (above + below)


def _moments(mean: Floats, homozygous: Floats, weights: Floats, linked: Partners) -> list[Floats]:
    """The burden's raw moments. Cumulants add over haplotypes, which their variants share out."""
    genotype = [mean + (2**power - 2) * homozygous for power in range(1, _MOMENTS + 1)]
    own: list[Floats] = []
    cumulants: list[Floats] = []
    moments: list[Floats] = []
    for power, moment in enumerate(genotype):
        own.append(moment - _from_lower_orders(own, genotype))
        dose = (1 - linked.chance) * weights**power + linked.chance * linked.dose**power
        cumulant = np.einsum("sgv,gv->sg", own[-1], weights * dose)
        moments.append(cumulant + _from_lower_orders(cumulants, moments))
        cumulants.append(cumulant)
    return moments


def _from_lower_orders(cumulants: list[Floats], moments: list[Floats]) -> Floats | int:
    """The next raw moment minus the next cumulant."""
    order = len(cumulants)
    return sum(comb(order, k) * cumulants[k] * moments[order - 1 - k] for k in range(order))
