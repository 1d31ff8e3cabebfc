"""Everyone's alleles or dosages at a site, reduced to the values that are not 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.formats.genotypes.chunking import Calls

NO_SECOND_ALLELE = -2  # as cyvcf2 marks a haploid call; any other negative allele is missing


def of_alleles(alleles: NDArray[np.integer[Any]], n_alts: int) -> list[Calls]:
    """From two allele numbers a person. To each ALT allele, the others count as REF."""
    people = np.flatnonzero((alleles[:, 0] | alleles[:, 1]) != 0)
    return of_carriers(people, alleles[people, 0], alleles[people, 1], n_alts)


def of_carriers(
    people: Index,
    first: NDArray[np.integer[Any]],
    second: NDArray[np.integer[Any]],
    n_alts: int,
) -> list[Calls]:
    """The same from the alleles of some people, where everyone else has two REF alleles."""
    second = np.where(second == NO_SECOND_ALLELE, first, second)
    is_missing = (first | second) < 0
    calls = []
    for allele in range(1, n_alts + 1):
        values = np.add(first == allele, second == allele, dtype=np.float32)
        values[is_missing] = np.nan
        kept = values != 0
        calls.append(Calls(people[kept], values[kept]))
    return calls


def of_dosages(dosages: NDArray[np.float32]) -> Calls:
    people = np.flatnonzero(dosages != 0)
    return Calls(people, dosages[people])
