"""A study's logistic model of its conditioning variants, rebuilt from its summaries.

U and V come from a model without those variants, so projecting them out assumes that they leave
everyone's risk as it was. Here frequencies and LD give a table of their haplotypes, people are
random pairs of haplotypes, and the effects are those at which such people would give the scores
seen. A tested variant's LD then says which haplotypes carry it, and so what its carriers' risk is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.psd import outer, scaled, to_correlation, variances

MOST_MODELLED = 6  # conditioning variants: each one more doubles the haplotypes
_SIGNAL = 2.0  # the z from which one that is left out of the model is worth a warning
_MOST_DOUBT = 0.25  # SDs: a score whose mean is off by more has too many false hits
_DISTINCT = 1e-3  # the share of its variance that a variant must not have in common with others
_PRIOR_VARIANCE = 9.0  # of a log odds ratio, which stays finite where no carrier is a case
_COVARIATE_VARIANCE = 2.0  # the most that covariates are taken to give the log odds
# Where all carriers are cases, or none, what is left of a score is the summaries' error alone.
_LEAST_RATIO = 0.25
_COST_OF_SKEW = 2.0  # a skew s widens the far tails about as this times s^2 more variance would
_SWEEPS, _MOST_STEPS, _TOLERANCE, _TINY = 12, 50, 1e-9, 1e-12


@dataclass(frozen=True)
class Variants:
    """Arrays of (groups, variants) in one study, before conditioning, on either allele."""

    frequency: Floats
    people: Floats
    risk: Floats  # the fraction of cases
    variance: Floats  # of the score

    def effective_people(self) -> Floats:
        """As many as would give this variance, since carriers may be at high risk or low.

        Covariates lower every variance, so as much as they could explain is put down to them.
        """
        weight = self.risk * (1 - self.risk)
        each = 2 * self.frequency * (1 - self.frequency) * weight
        implied = self.variance / np.where(each > 0, each, np.inf)
        return np.clip(self.people, implied, implied / (1 - _COVARIATE_VARIANCE * weight))


@dataclass(frozen=True)
class Refit:
    """What a study's model changes, as arrays of (groups, variants)."""

    shift: Floats  # the mean of a projected score
    ratio: Floats  # its variance, over the projection's
    risk: Floats  # of those who carry the variant
    doubt: Floats  # roughly how far `shift` could be off, for all that the summaries say

    def applied(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """To a projection. Its correlations are kept, so V stays positive semi-definite."""
        return u - self.shift * (variances(v) > 0), scaled(v, np.sqrt(self.ratio))


@dataclass(frozen=True)
class RiskModel:
    """The first axis is of sets of conditioning variants."""

    modelled: Index  # (sets, variants): places in the set, the strongest first
    incomplete: Flags  # (sets,): a variant with a signal of its own found no room
    explained: Floats  # (sets, variants): the share of the trait's variance, by each alone
    haplotypes: Floats  # (sets, haplotypes): their frequencies
    # The rest are (sets, haplotypes), and are means over the people who have the haplotype.
    excess: Floats  # their risk, less the straight line through it that a projection removes
    ratio: Floats  # their outcomes' squared distance from that line, over the trait's variance
    weight: Floats  # mu (1 - mu)
    log_odds: Floats  # of the one risk that gives their outcomes' skew, less the study's

    @classmethod
    def fit(cls, given: Variants, u: Floats, v: Floats) -> "RiskModel":
        """From the conditioning variants' scores and covariances."""
        r, sd = to_correlation(v)
        z = u / np.where(sd > 0, sd, np.inf)
        modelled, distinct, incomplete = _strongest(z, r * outer(np.sign(sd)))
        sets = np.arange(len(u))[:, None]
        people = np.maximum(given.effective_people()[sets, modelled], 1)
        haplotypes = _haplotypes(
            given.frequency[sets, modelled] * distinct,
            r[sets[:, :, None], modelled[:, :, None], modelled[:, None, :]],
        )
        overall = given.risk.mean(axis=1, keepdims=True)
        mu = _risks(haplotypes, overall, u[sets, modelled] * distinct / people, people)

        def by_haplotype(of_people: Floats) -> Floats:
            return (of_people @ haplotypes[:, :, None])[:, :, 0]

        risk, weight, spread = by_haplotype(mu), mu * (1 - mu), overall * (1 - overall)
        line = _straightened(risk[:, None], haplotypes[:, None])[:, 0]
        off_line = mu - (line[:, :, None] + line[:, None, :] - overall[:, :, None])
        alleles = _alleles(modelled.shape[1])
        frequency = haplotypes @ alleles
        covariance = (haplotypes * (risk - overall)) @ alleles
        odds = (by_haplotype(weight * mu) + _TINY) / (by_haplotype(weight * (1 - mu)) + _TINY)
        return cls(
            modelled,
            incomplete,
            2 * covariance**2 / (frequency * (1 - frequency) + _TINY) / spread,
            haplotypes,
            risk - line,
            by_haplotype(weight + off_line**2) / spread,
            by_haplotype(weight),
            np.log(odds) - logit(overall),
        )

    def __getitem__(self, sets: Any) -> "RiskModel":
        return RiskModel(**{name: array[sets] for name, array in vars(self).items()})

    def refit(self, tested: Variants, r: Floats, *, saddlepoint: bool) -> Refit:
        """For a group a set. `r` is (groups, variants, conditioning), and 0 where unknown."""
        r = np.take_along_axis(r, self.modelled[:, None, :], axis=2)
        chance = _chance_on(self.haplotypes, tested.frequency, r)
        haplotypes, excess = self.haplotypes[:, None, :], self.excess[:, None, :]
        line, alleles = _straightened(chance, haplotypes), 2 * tested.effective_people()
        # Each haplotype's part in the genotypes' variance that the projection leaves.
        part = haplotypes * (chance * (1 - chance) + (chance - line) ** 2 + _TINY)

        def mean(values: Floats, weights: Floats) -> Floats:
            return np.asarray((weights @ values[:, :, None])[:, :, 0] / weights.sum(axis=2))

        # With no LD to go by, the projection has not removed what a variant explains by chance.
        ratio = mean(self.ratio, part) + ((r == 0) @ self.explained[:, :, None])[:, :, 0]
        raised = mean(expit(self.log_odds), part * (self.weight[:, None, :] + _TINY))
        risk, ratio = expit(logit(tested.risk) + logit(raised)), np.maximum(ratio, _LEAST_RATIO)
        if not saddlepoint:
            # A risk that lowers a score's variance also skews it, which nothing will correct.
            skew_squared = (1 - 2 * risk) ** 2 / (tested.variance * ratio + _TINY)
            ratio = np.clip(ratio + _COST_OF_SKEW * skew_squared, None, np.maximum(ratio, 1))
        shift = alleles * (haplotypes * chance * excess).sum(axis=2)
        doubt = alleles * _leeway(haplotypes, chance, excess)
        doubt[self.incomplete[:, None] & (alleles > 0)] = np.inf
        return Refit(shift, ratio, risk, doubt)


def refitted(carriers: Carriers, refits: Mapping[int, Refit]) -> Carriers:
    """The same carriers, at the risk that each study's model gives them, if it has one."""
    risk, variance = carriers.risk.copy(), carriers.variance.copy()
    for study, refit in refits.items():
        risk[:, :, study] = refit.risk
        variance[:, :, study] *= refit.ratio
    return replace(carriers, risk=risk, variance=variance)


def in_doubt(refits: Mapping[int, Refit], variance: Floats) -> Flags:
    """The groups whose pooled scores, of these variances, have means that are left open."""
    doubt = np.where(variance > 0, sum(each.doubt for each in refits.values()), 0)
    return np.asarray((doubt**2).sum(axis=1) > _MOST_DOUBT**2 * variance.sum(axis=1))


def _strongest(z: Floats, r: Floats) -> tuple[Index, Flags, Flags]:
    """Forward selection: the picks, whether each adds to those before, and if a signal is left."""

    def gains() -> Floats:
        left = variances(r)
        return np.where(left > _DISTINCT, z * z / np.maximum(left, _DISTINCT), -1)

    sets, picks, distinct = np.arange(len(z)), [], []
    for _ in range(min(z.shape[1], MOST_MODELLED)):
        picks.append(best := gains().round(9).argmax(axis=1))
        distinct.append(new := gains()[sets, best] >= 0)
        scale = np.sqrt(np.where(new, r[sets, best, best], np.inf))[:, None]
        loading = r[sets, best] / scale
        z, r = z - loading * z[sets, best, None] / scale, r - outer(loading)
    return np.column_stack(picks), np.column_stack(distinct), gains().max(axis=1) > _SIGNAL**2


def _alleles(count: int) -> Floats:
    """(haplotypes, variants): haplotype h has the alleles that are h's binary digits."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(np.float64)


def _design(haplotypes: int) -> Floats:
    """Their alleles, after a column of ones."""
    return np.column_stack([np.ones(haplotypes), _alleles(haplotypes.bit_length() - 1)])


def _haplotypes(frequency: Floats, r: Floats) -> Floats:
    """Their frequencies. Each variant in turn splits the haplotypes of those before it."""
    table = np.column_stack([1 - frequency[:, 0], frequency[:, 0]])
    for new in range(1, frequency.shape[1]):
        chance = _chance_on(table, frequency[:, new, None], r[:, new, None, :new])[:, 0]
        table = np.hstack([table * (1 - chance), table * chance])
    return table


def _chance_on(haplotypes: Floats, frequency: Floats, r: Floats) -> Floats:
    """(sets, variants, haplotypes): the chance that a haplotype has a further variant's allele.

    Iterative proportional fitting to its 2 x 2 table with each of the haplotypes' variants, which
    assumes no association beyond those. For one such variant it is exact at once.
    """
    alleles = _alleles(r.shape[2])
    own, other = frequency[:, :, None], (haplotypes @ alleles).clip(0, 1)[:, None, :]
    both = own * other + r * np.sqrt(own * (1 - own) * other * (1 - other))
    both = np.clip(both, np.maximum(own + other - 1, 0), np.minimum(own, other))
    with_allele = np.stack([own - both, both], axis=-1).clip(0) + _TINY
    without = np.stack([1 - own - other + both, other - both], axis=-1).clip(0) + _TINY
    chance = np.repeat(own.clip(_TINY, 1 - _TINY), len(alleles), axis=2)
    for _ in range(_SWEEPS if r.shape[2] > 1 else 1):
        for variant in reversed(range(r.shape[2])):
            sides = np.column_stack([1 - alleles[:, variant], alleles[:, variant]])
            margins, rest = haplotypes[:, :, None] * sides + _TINY**2, 1 - chance
            chance *= (with_allele[:, :, variant] / (chance @ margins)) @ sides.T
            rest *= (without[:, :, variant] / (rest @ margins)) @ sides.T
            chance = (chance / (chance + rest)).clip(_TINY**2, 1 - _TINY)
    return chance


def _leeway(haplotypes: Floats, chance: Floats, excess: Floats) -> Floats:
    """The SD of the alleles' excess risk, were they moved in ways that keep every pair's LD.

    It is nil with one conditioning variant, and for a variant that lies on one haplotype.
    """
    frequency = (haplotypes * chance).sum(axis=2, keepdims=True)
    movable = (2 * haplotypes) ** 2 * chance * (1 - chance) * frequency * (1 - frequency)
    unseen = excess - _straightened(excess, movable)
    return np.asarray(np.sqrt((movable * unseen**2).sum(axis=2)))


def _straightened(values: Floats, weights: Floats) -> Floats:
    """The least-squares fit, along the last axis of haplotypes, by a sum of alleles' effects."""
    x = _design(weights.shape[-1])
    weights = weights / weights.sum(axis=-1, keepdims=True)
    squares = np.tensordot(weights, outer(x), axes=1) + _TINY * np.eye(x.shape[1])
    fit: Floats = np.linalg.solve(squares, (weights * values @ x)[..., None])[..., 0] @ x.T
    return fit


def _risks(haplotypes: Floats, overall: Floats, score: Floats, people: Floats) -> Floats:
    """(sets, haplotypes, haplotypes): each person's fitted risk. `score` is per person."""
    x, pairs, none = _design(haplotypes.shape[1]), outer(haplotypes), np.zeros_like(overall)
    seen = 2 * overall * (haplotypes @ x) + np.hstack([none, score])
    prior = np.hstack([none + _TINY, 1 / (_PRIOR_VARIANCE * people)])
    effects = np.zeros_like(seen)
    for _ in range(_MOST_STEPS):
        half = logit(overall) / 2 + effects @ x.T
        mu: Floats = expit(half[:, :, None] + half[:, None, :])
        gap = seen - 2 * (pairs * mu).sum(axis=2) @ x - prior * effects
        weight = pairs * mu * (1 - mu)
        information = 2 * x.T @ (weight @ x + weight.sum(axis=2)[:, :, None] * x)
        information += prior[:, :, None] * np.eye(x.shape[1])
        step = np.linalg.solve(information, gap[:, :, None])[:, :, 0]
        longest = np.abs(step).max(axis=1, keepdims=True)
        if longest.max() < _TOLERANCE:
            break
        effects += step / np.maximum(longest, 1)  # a whole step of Newton's can overshoot
    return mu
