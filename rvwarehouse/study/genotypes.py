"""A study's genotype calls, counted and held sparse. Shared by all traits of the same people."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.study.hardy_weinberg import hardy_weinberg_p

MISSING = -1


@dataclass(frozen=True)
class Genotypes:
    """Diploid genotypes in genome order, a row a variant and a column a person."""

    variants: pl.DataFrame  # chrom, pos, ref, alt, n, ac, an, call_rate, hwe_p, n_hom
    imputed: "csr_array[np.float64]"  # ALT counts, with the variant's mean for a missing call
    means: NDArray[np.float64]
    sums_of_squares: NDArray[np.float64]  # about the mean

    @property
    def n_people(self) -> int:
        return self.imputed.shape[1]

    @classmethod
    def from_calls(cls, variants: pl.DataFrame, calls: NDArray[np.int8]) -> Self:
        """`calls` holds 0, 1, 2 or `MISSING`, with a row for each row of `variants`."""
        _require_genome_order(variants)
        n_variants, n_people = calls.shape
        if n_variants != variants.height:
            raise UsageError(f"There are {variants.height} variants, but calls for {n_variants}.")
        row, person = np.divmod(np.flatnonzero(calls != 0), n_people)
        call = calls[row, person]
        if not np.isin(call, [1, 2, MISSING]).all():
            raise UsageError(f"A genotype call must be 0, 1, 2, or {MISSING} for missing.")

        n_het, n_hom, n_missing = (
            np.bincount(row[call == kind], minlength=n_variants) for kind in (1, 2, MISSING)
        )
        n, ac = n_people - n_missing, n_het + 2 * n_hom
        means = ac / np.maximum(n, 1)
        counted = variants.select(ALLELE_COLUMNS).with_columns(
            n=pl.Series(n, dtype=pl.Int32),
            ac=pl.Series(ac, dtype=pl.Float64),
            an=pl.Series(2.0 * n),
            call_rate=pl.Series(n / n_people),
            hwe_p=pl.Series(hardy_weinberg_p(n - n_het - n_hom, n_het, n_hom)),
            n_hom=pl.Series(n_hom, dtype=pl.Int32),
        )
        dosage = np.where(call == MISSING, means[row], call)
        imputed = csr_array((dosage, (row, person)), shape=(n_variants, n_people))
        # In whole numbers, so that a variant with one genotype for all gets exactly 0.
        sums_of_squares = (n * (n_het + 4 * n_hom) - ac**2) / np.maximum(n, 1)
        return cls(counted, imputed, means, sums_of_squares)


def _require_genome_order(variants: pl.DataFrame) -> None:
    chrom, pos = pl.col("chrom"), pl.col("pos")
    continues = chrom == chrom.shift()
    misplaced = variants.filter(
        pl.when(continues).then(pos < pos.shift()).otherwise(~chrom.is_first_distinct())
    )
    if not misplaced.is_empty():
        place = f"{misplaced['chrom'][0]}:{misplaced['pos'][0]}"
        raise UsageError(f"Variants must be sorted by chromosome and position, and {place} is not.")
