"""Three case-control studies with a covariate: people's genotypes, and the scores of many traits.

The covariate is a factor, and each of its levels in each study has a set number of cases. The
logistic null model then fits each stratum's fraction exactly, so V is the same for every trait.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.carriers import Carriers
from verification.groups import covariance, study_sums

STUDIES, LEVELS, STRATUM = 3, 4, 2_500
PEOPLE = STUDIES * LEVELS * STRATUM
_STRATA = [STRATUM] * (STUDIES * LEVELS)
_STUDY_LOG_ODDS = np.array([-0.4, 0.0, 0.4])
_LEVEL_LOG_ODDS = np.array([-0.9, -0.3, 0.3, 0.9])
_FEWEST, _MOST = 5, 60  # variants in a gene
_MOST_ALLELES = 600  # a MAF of 1%
_IN_LD = 0.25  # of variants, which arise on some of an earlier one's haplotypes or on all


def cases_by_stratum(fraction: float) -> np.ndarray:
    risk = expit(logit(fraction) + _STUDY_LOG_ODDS[:, None] + _LEVEL_LOG_ODDS).ravel()
    return np.round(risk / risk.mean() * fraction * STRATUM).astype(int)


def draw_gene(rng: np.random.Generator) -> csr_array:
    """(variants, people), with a third singletons, and frequencies that differ between strata."""
    size = round(np.exp(rng.uniform(np.log(_FEWEST), np.log(_MOST))))
    counts = np.sort((_MOST_ALLELES ** (rng.random(size) ** 2)).astype(int))[::-1]
    counts[0] = max(counts[0], 40)  # something to condition on
    haplotypes = []
    for count in counts:
        if haplotypes and rng.random() < _IN_LD:
            host = haplotypes[rng.integers(len(haplotypes))]
            twin = host is not haplotypes[0] and rng.random() < 0.3
            haplotypes.append(
                host if twin else rng.permutation(host)[: min(count, -(-len(host) * 9 // 10))]
            )
            continue
        strata = rng.choice(len(_STRATA), count, p=rng.dirichlet(np.full(len(_STRATA), 2.0)))
        haplotypes.append(np.unique(strata * 2 * STRATUM + rng.integers(2 * STRATUM, size=count)))
    rows = np.repeat(np.arange(size), list(map(len, haplotypes)))
    return csr_array((np.ones(len(rows)), (rows, np.concatenate(haplotypes) // 2)), (size, PEOPLE))


def null_cases(cases: np.ndarray, traits: int, rng: np.random.Generator) -> csr_array:
    """(traits, people): 1 for a case."""
    chosen = [
        stratum * STRATUM + rng.choice(STRATUM, count, replace=False, shuffle=False)
        for _ in range(traits)
        for stratum, count in enumerate(cases)
    ]
    return _indicators(np.concatenate(chosen), traits)


def affected_cases(
    cases: np.ndarray, log_odds: Floats, traits: int, rng: np.random.Generator
) -> csr_array:
    """The same, where each person's odds are raised by so much (Pareto sampling)."""
    ranks = rng.logistic(size=(traits, PEOPLE)) - log_odds
    chosen = [
        first + np.argpartition(ranks[:, first : first + STRATUM], count)[:, :count]
        for first, count in zip(range(0, PEOPLE, STRATUM), cases, strict=True)
    ]
    return _indicators(np.hstack(chosen).ravel(), traits)


def _indicators(people: np.ndarray, traits: int) -> csr_array:
    starts = np.arange(traits + 1) * (len(people) // traits)
    return csr_array((np.ones(len(people), np.float32), people, starts), (traits, PEOPLE))


@dataclass(frozen=True)
class Summary:
    """What the studies would share of one gene, apart from the scores."""

    genotypes: csr_array
    cases: np.ndarray

    @cached_property
    def expected(self) -> Floats:
        """The cases' alleles under the null model. A score is the number seen, less this."""
        return study_sums(self.genotypes, _STRATA) @ (self.cases / STRATUM)

    @cached_property
    def v_by_study(self) -> Floats:
        risk = self.cases / STRATUM
        each = [
            covariance(self.genotypes[:, first : first + STRATUM], [STRATUM]) * mu * (1 - mu)
            for first, mu in zip(range(0, PEOPLE, STRATUM), risk, strict=True)
        ]
        return np.reshape(each, (STUDIES, LEVELS, *each[0].shape)).sum(axis=1)

    @cached_property
    def carriers(self) -> Carriers:
        """(variants, studies). It knows nothing of the covariate, as the product does not."""
        sizes = [LEVELS * STRATUM] * STUDIES
        return Carriers(
            *np.broadcast_arrays(
                study_sums(self.genotypes, sizes),
                study_sums((self.genotypes == 2).astype(float), sizes),
                np.array(sizes, float),
                self.cases.reshape(STUDIES, LEVELS).sum(axis=1) / sizes,
                np.einsum("sii->is", self.v_by_study),
            )
        )
