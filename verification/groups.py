"""A gene's rare variants in memory: scores from people's traits, and the product's tests on them.

Files and a warehouse cost too much for millions of replicates. `warehouses.py` takes a sample
that way, to show that it ends at the same p-values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from rvwarehouse.arrays import Floats
from rvwarehouse.simulation.populations import study_slices
from rvwarehouse.stats import frequency_weights
from rvwarehouse.stats.model import Stack, Statistic, Tuning
from rvwarehouse.stats.registry import TESTS


@dataclass(frozen=True)
class Method:
    """One of the product's tests at a frequency cutoff, with its default weights."""

    label: str
    test: str
    max_maf: float

    def log_p(self, stack: Stack) -> Floats:
        return TESTS[self.test].run(stack, self._weights(stack), Tuning()).log_p

    def statistic(self, stack: Stack) -> Statistic:
        return TESTS[self.test].statistic(stack, self._weights(stack), Tuning())

    def _weights(self, stack: Stack) -> Floats:
        return frequency_weights(TESTS[self.test].default_weights, stack.maf)


VT = Method("VT", "vt", 0.05)
AT_1_PERCENT = (Method("burden-1", "burden", 0.01), VT, Method("SKAT-1", "skat", 0.01))
AT_5_PERCENT = (Method("burden-5", "burden", 0.05), VT, Method("SKAT-5", "skat", 0.05))


@dataclass(frozen=True)
class Group:
    """The variants with a pooled MAF up to 5%, the rarest first, in the studies given."""

    genotypes: csr_array  # (variants, people)
    mac: Floats
    sizes: Sequence[int]

    @classmethod
    def of(cls, genotypes: csr_array, sizes: Sequence[int]) -> Self:
        """From the first studies of a gene's genotypes."""
        people = genotypes[:, : sum(sizes)]
        mac = people.sum(axis=1).astype(np.float64)
        rows = np.flatnonzero((mac > 0) & (mac / (2 * sum(sizes)) <= VT.max_maf))
        rows = rows[np.argsort(mac[rows], kind="stable")]
        return cls(people[rows].astype(np.float32), mac[rows], sizes)

    @cached_property
    def maf(self) -> Floats:
        return self.mac / (2 * sum(self.sizes))

    @cached_property
    def v(self) -> Floats:
        """V where every study's trait has variance 1."""
        return covariance(self.genotypes, self.sizes)

    def members(self, method: Method) -> slice:
        return slice(int(np.searchsorted(self.maf, method.max_maf, side="right")))

    def stack(self, method: Method, u: Floats, v: Floats | None = None) -> Stack:
        """The method's members as a stack of one group."""
        kept, v = self.members(method), self.v if v is None else v
        u = u[None, kept].astype(np.float64)
        return Stack(u, v[None, kept, kept], self.maf[None, kept], self.mac[None, kept])

    def log_p(self, methods: Sequence[Method], u: Floats, v: Floats) -> list[float]:
        return [method.log_p(self.stack(method, u, v))[0] for method in methods]


def covariance(genotypes: csr_array, sizes: Sequence[int]) -> Floats:
    """G'G, with the genotypes centred within each study."""
    g, sums = genotypes.astype(np.float64), study_sums(genotypes, sizes)
    return (g @ g.T).toarray() - (sums / sizes) @ sums.T


def study_sums(genotypes: csr_array, sizes: Sequence[int]) -> Floats:
    """Allele counts: (variants, studies)."""
    study = np.repeat(np.arange(len(sizes)), sizes)
    return (genotypes @ csr_array((np.ones(len(study)), (np.arange(len(study)), study)))).toarray()


def standardize(traits: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
    """Give each study's traits, (people, ...), mean 0 and variance 1, in place.

    Then U is G'y, and V is the same for every trait.
    """
    for study in study_slices(sizes):
        y = traits[study]
        y -= y.mean(axis=0)
        y /= np.sqrt(np.einsum("i...,i...->...", y, y) / len(y))
    return traits
