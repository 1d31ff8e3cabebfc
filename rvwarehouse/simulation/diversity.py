"""How diverse simulated genes are, beside what the paper reports of its own."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.simulation.populations import GENE_LENGTH, Gene, study_slices

_PAPER_HAPLOTYPES = 5_000
_RARE_MAF = 0.01


def describe(genes: Sequence[Gene], sizes: Sequence[int], populations: int) -> pl.DataFrame:
    """Rows of `measure, simulated, paper`. All but F_ST are those of one study, on average."""
    studies = study_slices(sizes)
    counts: NDArray[np.int64] = np.vstack(
        [np.column_stack([gene.genotypes[:, s].sum(axis=1) for s in studies]) for gene in genes]
    )
    haplotypes = 2 * np.array(sizes)
    frequency, minor = counts / haplotypes, np.minimum(counts, haplotypes - counts)
    within = (2 * frequency * (1 - frequency)).sum(axis=0) * haplotypes / (haplotypes - 1)
    seen = int(np.count_nonzero(minor)) or 1
    rare = np.count_nonzero((minor > 0) & (minor < _RARE_MAF * haplotypes))

    # Hudson's estimator, over the pairs of studies from different populations.
    population = np.arange(len(sizes)) % populations
    first, second = np.nonzero(population[:, None] < population)
    one_way = frequency.T @ (1 - frequency)
    between = (one_way + one_way.T)[first, second].sum()
    fst = 1 - (within[first] + within[second]).sum() / 2 / between if between else None

    rows = [
        ("haplotypes in a study", haplotypes.mean(), _PAPER_HAPLOTYPES),
        ("diversity per base", within.mean() / (len(genes) * GENE_LENGTH), 0.001),
        ("F_ST", fst, 0.004),
        ("variants in a gene", seen / (len(genes) * len(sizes)), 100),
        ("share with MAF < 1%", rare / seen, 0.8),
        ("share of singletons", np.count_nonzero(minor == 1) / seen, 0.49),
    ]
    schema = {"measure": pl.String, "simulated": pl.Float64, "paper": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
