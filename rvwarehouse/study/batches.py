"""A reader's chunks, whatever their size, as batches of the size that suits the products."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.genotypes.model import GenotypeChunk
from rvwarehouse.study.ploidy import Inheritance

InheritanceRule = Callable[[str, NDArray[np.integer]], NDArray[np.int8]]

_MAX_VARIANTS = 256
_MAX_CALLS = 4_000_000  # that are not 0; a batch may pass it by one variant


@dataclass(frozen=True)
class Batch:
    """Consecutive variants of one chromosome and one inheritance."""

    chrom: str
    inheritance: Inheritance
    variants: pl.DataFrame
    calls: "csr_array[np.float32]"  # (variants, samples), with NaN for missing


def batches(
    chunks: Iterable[GenotypeChunk], n_samples: int, rule: InheritanceRule
) -> Iterator[Batch]:
    """Without the variants whose inheritance is unknown."""
    runs = (run for chunk in _in_genome_order(chunks) for run in _runs(chunk, n_samples, rule))
    for _, alike in groupby(runs, key=lambda run: (run.chrom, run.inheritance)):
        yield from _resized(alike)


def _in_genome_order(chunks: Iterable[GenotypeChunk]) -> Iterator[GenotypeChunk]:
    seen: set[str] = set()
    last_chrom, last_pos = None, 0
    for chunk in chunks:
        for chrom, pos in chunk.variants.select("chrom", "pos").iter_rows():
            if pos < last_pos if chrom == last_chrom else chrom in seen:
                raise UsageError(
                    f"Variants must be sorted by chromosome and position, and {chrom}:{pos} is not."
                )
            seen.add(chrom)
            last_chrom, last_pos = chrom, pos
        if chunk.variants.height:
            yield chunk


def _runs(chunk: GenotypeChunk, n_samples: int, rule: InheritanceRule) -> Iterator[Batch]:
    chrom = chunk.variants["chrom"][0]
    kinds = rule(chrom, chunk.variants["pos"].to_numpy())
    # With 64-bit starts, scipy would widen every person's place too.
    starts = chunk.starts.astype(np.int32) if chunk.starts[-1] < 2**31 else chunk.starts
    calls = csr_array((chunk.values, chunk.people, starts), shape=(len(kinds), n_samples))
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), len(kinds)]):
        if kinds[start] != Inheritance.UNKNOWN:
            whole = Batch(chrom, Inheritance(kinds[start]), chunk.variants, calls)
            yield _slice(whole, start, end)


def _resized(runs: Iterable[Batch]) -> Iterator[Batch]:
    parts: list[Batch] = []
    n_variants = n_calls = 0
    for run in runs:
        start, starts = 0, run.calls.indptr
        while start < run.variants.height:
            full_at = np.searchsorted(starts, int(starts[start]) + _MAX_CALLS - n_calls)
            end = min(int(full_at), start + _MAX_VARIANTS - n_variants, run.variants.height)
            parts.append(_slice(run, start, end))
            n_variants, n_calls = n_variants + end - start, n_calls + parts[-1].calls.nnz
            start = end
            if n_variants >= _MAX_VARIANTS or n_calls >= _MAX_CALLS:
                yield _joined(parts)
                parts, n_variants, n_calls = [], 0, 0
    if parts:
        yield _joined(parts)


def _slice(batch: Batch, start: int, end: int) -> Batch:
    if end - start == batch.variants.height:
        return batch
    return Batch(batch.chrom, batch.inheritance, batch.variants[start:end], batch.calls[start:end])


def _joined(parts: list[Batch]) -> Batch:
    if len(parts) == 1:
        return parts[0]
    variants = pl.concat(part.variants for part in parts)
    calls = vstack([part.calls for part in parts], format="csr")
    return Batch(parts[0].chrom, parts[0].inheritance, variants, calls)
