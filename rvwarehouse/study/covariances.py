"""V between some variants and those that follow them, in the form that each output takes."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.formats.raremetal.writer import CovarianceRows
from rvwarehouse.formats.summary import CORRELATION_UNIT, CovarianceChunk, is_polymorphic

# A variant's loadings have a squared length of at most 2 in Hardy-Weinberg equilibrium, and a
# boundless one as the covariates come to explain it. Past this, 32 bits cannot hold the two terms.
_MAX_SQUARED_LOADING = 4.0


@dataclass(frozen=True)
class Band:
    """V = products - projections projections', for the first rows of `scores` against them all."""

    first_row: int  # counted from the chromosome's first variant
    scores: pl.DataFrame  # running on to the end of the last row's window, or further
    ends: Index  # per row: the first variant past its window
    products: "csr_array[np.float64]"  # G'WG, right of the diagonal and within the window
    projections: Floats

    @property
    def own_scores(self) -> pl.DataFrame:
        return self.scores.head(len(self.ends))


def in_window(first: NDArray[np.integer], second: NDArray[np.integer], ends: Index) -> Flags:
    return np.asarray((second > first) & (second < ends[first]))


def text_rows(band: Band) -> CovarianceRows:
    """Every pair of polymorphic variants."""
    listed = np.flatnonzero(band.scores.select(is_polymorphic()).to_series().to_numpy())
    rows, v = listed[listed < len(band.ends)], band.scores["v"].to_numpy()[listed]
    values = band.products[rows].toarray()[:, listed]
    values -= band.projections[rows] @ band.projections[listed].T
    own, other = np.arange(len(rows)), np.arange(len(listed))
    values[v[own] == 0] = values[:, v == 0] = 0
    values[own, own] = v[own]
    ends = np.searchsorted(listed, band.ends[rows])
    values = values[(other >= own[:, None]) & (other < ends[:, None])]
    positions = band.scores["pos"].to_numpy()[listed]
    return CovarianceRows(band.scores["chrom"][0], positions, ends - own, values)


def sparse_chunk(band: Band) -> CovarianceChunk:
    """The low-rank term, and the pairs that it does not account for."""
    v, n_rows = band.scores["v"].to_numpy(), len(band.ends)
    scale = np.divide(1, np.sqrt(v), out=np.zeros_like(v), where=v > 0)
    loadings, products = band.projections * scale[:, None], band.products
    if (is_outsized := np.square(loadings).sum(axis=1) > _MAX_SQUARED_LOADING).any():
        products = products - _low_rank_pairs(band, is_outsized)
        loadings[is_outsized] = 0
    products.sort_indices()
    first, second = np.repeat(np.arange(n_rows), np.diff(products.indptr)), products.indices
    rest = np.rint(products.data * scale[first] * scale[second] / CORRELATION_UNIT)
    kept, offset = np.flatnonzero(rest), band.first_row
    return CovarianceChunk(
        rows=np.arange(n_rows) + offset,
        reach=band.ends - 1 + offset,
        loadings=loadings[:n_rows].astype(np.float32),
        first=first[kept] + offset,
        second=second[kept].astype(np.int64) + offset,
        rest=rest[kept].astype(np.int32),
    )


def _low_rank_pairs(band: Band, of: Flags) -> "csr_array[np.float64]":
    """The low-rank term, spelled out for each pair that has one of these variants."""
    n_rows = len(band.ends)
    first, second = np.nonzero(of[:n_rows, None] | of)
    kept = in_window(first, second, band.ends)
    first, second = first[kept], second[kept]
    values = np.einsum("ij,ij->i", band.projections[first], band.projections[second])
    return csr_array((values, (first, second)), shape=band.products.shape)
