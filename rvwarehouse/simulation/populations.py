"""Genes from the coalescent, under the paper's model of related European populations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import RvwError

GENE_LENGTH = 5_000
MUTATION_RATE = 2.5e-8
ANCESTRAL_SIZE = 10_000
MOST_POPULATIONS = 99  # msprime splits no more in one event

_RECOMBINATION_RATE = 1e-8
_BOTTLENECK_SIZE, _PRESENT_SIZE = 75, 1_000_000
_BOTTLENECK_TIME, _SPLIT_TIME, _GROWTH_TIME = 3_000, 500, 400  # generations ago
_MIGRATION_RATE = 5e-4  # of a haplotype, to all other populations together


@dataclass(frozen=True)
class Gene:
    """The variants that someone in some study carries. ALT is the pooled minor allele."""

    offsets: NDArray[np.int64]  # from the gene's start, ascending
    genotypes: "csr_array[np.int8]"  # (variants, people), the people study by study

    @cached_property
    def maf(self) -> Floats:
        return np.asarray(self.genotypes.sum(axis=1)) / (2 * self.genotypes.shape[1])


def study_slices(sizes: Sequence[int]) -> list[slice]:
    """Where each study's people stand among all."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]


def draw_genes(
    count: int, sizes: Sequence[int], populations: int, rng: np.random.Generator
) -> Iterator[Gene]:
    """Unlinked genes for studies of these sizes, which are dealt to the populations in turn."""
    msprime = _import_msprime()
    demography = _demography(msprime, populations)
    samples = [msprime.SampleSet(n, study % populations) for study, n in enumerate(sizes)]
    for _ in range(count):
        ancestry_seed, mutation_seed = rng.integers(1, 2**31, 2)
        ancestry = msprime.sim_ancestry(
            samples,
            demography=demography,
            sequence_length=GENE_LENGTH,
            recombination_rate=_RECOMBINATION_RATE,
            random_seed=ancestry_seed,
            record_provenance=False,
        )
        # As in ms, no site mutates twice.
        yield _gene(
            msprime.sim_mutations(
                ancestry,
                MUTATION_RATE,
                discrete_genome=False,
                random_seed=mutation_seed,
                record_provenance=False,
            )
        )


def _import_msprime() -> Any:
    try:
        import msprime
    except ImportError as error:
        raise RvwError(
            "Simulation needs msprime, an optional extra. In a clone of rvwarehouse, run: "
            'pip install ".[simulate]"'
        ) from error
    return msprime


def _demography(msprime: Any, populations: int) -> Any:
    demography = msprime.Demography.island_model(
        [_PRESENT_SIZE] * populations,
        migration_rate=_MIGRATION_RATE / max(populations - 1, 1),
        growth_rate=[math.log(_PRESENT_SIZE / ANCESTRAL_SIZE) / _GROWTH_TIME] * populations,
    )
    demography.add_population(name="ancestral", initial_size=ANCESTRAL_SIZE)
    demography.add_population_parameters_change(_GROWTH_TIME, growth_rate=0)
    demography.add_population_split(_SPLIT_TIME, derived=range(populations), ancestral="ancestral")
    for time, size in (
        (_BOTTLENECK_TIME, _BOTTLENECK_SIZE),
        (_BOTTLENECK_TIME + 1, ANCESTRAL_SIZE),
    ):
        demography.add_population_parameters_change(time, population="ancestral", initial_size=size)
    return demography


def _gene(trees: Any) -> Gene:
    """Walk below each mutation, which costs its carriers and not the whole sample."""
    haplotypes, tree = trees.num_samples, trees.first()
    carriers = [np.empty(0, np.int32)]
    for position, node in zip(trees.sites_position, trees.mutations_node, strict=True):
        tree.seek(position)
        below = tree.preorder(node)
        derived = below[below < haplotypes]
        is_minor = 2 * len(derived) <= haplotypes
        carriers.append(derived if is_minor else np.setdiff1d(np.arange(haplotypes), derived))
    people, ends = np.concatenate(carriers) // 2, np.cumsum([len(each) for each in carriers])
    shape = trees.num_sites, haplotypes // 2
    genotypes = csr_array((np.ones(len(people), np.int8), people, ends), shape=shape)
    genotypes.sum_duplicates()
    # A variant that falls on a base already taken moves to the next free one.
    rank = np.arange(trees.num_sites)
    offsets = np.maximum.accumulate(trees.sites_position.astype(np.int64) - rank) + rank
    return Gene(offsets, genotypes)
