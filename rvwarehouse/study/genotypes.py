"""Genotype calls that are in memory, in the form that readers of files give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.genotypes.model import GenotypeChunk
from rvwarehouse.formats.variants import ALLELE_COLUMNS

MISSING = -1

_CALLS_PER_CHUNK = 16_000_000


@dataclass(frozen=True)
class Genotypes:
    """Diploid genotypes in genome order, held sparse for all traits of the same people."""

    chunks: tuple[GenotypeChunk, ...]
    n_people: int

    @classmethod
    def from_calls(cls, variants: pl.DataFrame, calls: NDArray[np.int8]) -> Self:
        return cls(tuple(chunks_from_calls(variants, calls)), calls.shape[1])


def chunks_from_calls(sites: pl.DataFrame, calls: NDArray[np.int8]) -> Iterator[GenotypeChunk]:
    """`calls` holds 0, 1, 2 or `MISSING`, with a row for each row of `sites`."""
    n_variants, n_people = calls.shape
    if n_variants != sites.height:
        raise UsageError(f"There are {sites.height} variants, but calls for {n_variants}.")
    rsid = pl.col("rsid") if "rsid" in sites.columns else pl.lit(None, pl.String)
    variants = sites.select(*ALLELE_COLUMNS, rsid=rsid, is_dosage=False)
    step, start = max(_CALLS_PER_CHUNK // max(n_people, 1), 1), 0
    for length in variants["chrom"].rle().struct.field("len"):
        for first in range(start, start + length, step):
            rows = slice(first, min(first + step, start + length))
            yield _chunk(variants[rows], calls[rows])
        start += length


def _chunk(variants: pl.DataFrame, calls: NDArray[np.int8]) -> GenotypeChunk:
    row, person = np.divmod(np.flatnonzero(calls != 0), calls.shape[1])
    call = calls[row, person]
    if not np.isin(call, [1, 2, MISSING]).all():
        raise UsageError(f"A genotype call must be 0, 1, 2, or {MISSING} for missing.")
    starts = np.searchsorted(row, np.arange(len(calls) + 1))
    values = np.where(call == MISSING, np.float32("nan"), call).astype(np.float32, copy=False)
    return GenotypeChunk(variants, starts, person.astype(np.int32), values)
