"""A bundle's covariances, checked and turned into chunks."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.formats.bundle.file import BundleFile
from rvwarehouse.formats.bundle.layout import COVARIANCES
from rvwarehouse.formats.bundle.scores import Rows
from rvwarehouse.formats.dense import dense_rows
from rvwarehouse.formats.sparse import low_rank_term
from rvwarehouse.formats.summary import CORRELATION_UNIT, MAX_CORRELATION, CovarianceChunk

_MAX_CORRELATION = MAX_CORRELATION + CORRELATION_UNIT  # a text file's most, and then rounded
_PAIR_COLUMNS = ("pair_steps", "pair_rests")


class PairCursor:
    """Reads the lists of pairs apart from the scores, so that few are in memory at once."""

    def __init__(self, file: BundleFile) -> None:
        columns = {name: COVARIANCES[name] for name in _PAIR_COLUMNS}
        self._batches = map(pl.DataFrame, file.batches(columns))
        self._left = pl.DataFrame()

    def take(self, n_rows: int) -> Iterator[tuple[int, pl.DataFrame]]:
        """The next rows in batches, each with the number of those before it."""
        start = 0
        while start < n_rows:
            batch = self._left if self._left.height else next(self._batches)
            batch, self._left = batch.head(n_rows - start), batch.slice(n_rows - start)
            yield start, batch
            start += batch.height


class Windows:
    """The reach and loadings of one chromosome's rows, against which its pairs are checked."""

    def __init__(self, rows: Rows, rank: int) -> None:
        self._rows, frame = rows, rows.frame
        reach, loadings = pl.col("reach"), pl.col("loadings")
        last = pl.int_range(pl.len()) + reach
        rows.refuse(reach < 0, "reach is {reach}, which is impossible")
        rows.refuse(last >= pl.len(), "its reach, {reach}, runs past the end of the chromosome")
        rows.refuse(reach.is_null() & loadings.is_not_null(), "it has loadings but no reach")
        lacks_loadings = reach.is_not_null() & loadings.list.len().ne_missing(rank)
        rows.refuse(lacks_loadings, f"its loadings are not the {rank} that the header promises")
        self._is_covered = frame["reach"].is_not_null().to_numpy()
        self._covered = np.flatnonzero(self._is_covered)
        self._reach = frame.select(last.fill_null(-1)).to_series().to_numpy()
        rank = rank if len(self._covered) else 1  # no row has borne the header's claim out
        given = frame["loadings"].drop_nulls().explode().to_numpy().reshape(-1, rank)
        rows.refuse_at(self._covered, ~np.isfinite(given).all(axis=1), "a loading is not a number")
        self._loadings = np.zeros((frame.height, rank), dtype=np.float32, order="F")
        self._loadings[self._covered] = given
        self._norm = np.linalg.norm(self._loadings.astype(np.float64), axis=1)
        self._max_norm = self._norm.max()

    def count_known(self, is_kept: Flags) -> int:
        """The pairs of kept variants whose covariance is known, zeros included."""
        counts = self._is_covered & is_kept
        so_far = np.cumsum(counts)
        return int((so_far[self._reach[counts]] - so_far[counts]).sum())

    def chunk(self, start: int, lists: pl.DataFrame) -> CovarianceChunk:
        """The covariances of the rows from `start` on, whose pairs are `lists`."""
        refuse, own = self._rows.refuse_at, np.arange(start, start + lists.height)
        n_pairs, n_rests = (lists[n].list.len().fill_null(0).to_numpy() for n in _PAIR_COLUMNS)
        refuse(own, n_pairs != n_rests, "pair_steps and pair_rests differ in length")
        is_null = (lists["pair_steps"].is_null() | lists["pair_rests"].is_null()).to_numpy()
        refuse(own, is_null & self._is_covered[own], "it has a reach, but its pairs are null")
        first = np.repeat(own, n_pairs)
        steps, rest = (lists[name].filter(n_pairs > 0).explode() for name in _PAIR_COLUMNS)
        refuse(first, (steps.is_null() | rest.is_null()).to_numpy(), "a pair is null")
        refuse(first, steps.to_numpy() < 1, "its pairs are not sorted: a step is less than 1")
        walked = np.append(0, np.cumsum(steps.to_numpy(), dtype=np.int64))
        before = walked[np.cumsum(n_pairs, dtype=np.int64) - n_pairs]
        second = first + walked[1:] - np.repeat(before, n_pairs)
        refuse(first, second > self._reach[first], "a pair lies beyond the variant's reach")
        refuse(first, ~self._is_covered[second], "it is paired with a row that has no covariances")
        rows, rests = own[self._is_covered[own]], rest.to_numpy()
        pairs = first[rests != 0], second[rests != 0], rests[rests != 0]
        chunk = CovarianceChunk(rows, self._reach[rows], self._loadings[rows], *pairs)
        self._check_correlations(chunk)
        return chunk

    def _check_correlations(self, chunk: CovarianceChunk) -> None:
        low_rank = low_rank_term(self._loadings, chunk.first, chunk.second)
        self._refuse_impossible(chunk.first, chunk.rest * CORRELATION_UNIT - low_rank)
        # A pair that is left out can be impossible only where loadings are large.
        large = chunk.rows[self._norm[chunk.rows] * self._max_norm > _MAX_CORRELATION]
        for piece in dense_rows(chunk, large, self._reach[large], self._covered, self._loadings):
            self._refuse_impossible(piece.first, piece.correlation)

    def _refuse_impossible(self, first: NDArray[np.integer], values: Floats) -> None:
        if len(bad := np.flatnonzero(np.abs(values) > _MAX_CORRELATION)):
            cause = f"a pair has an impossible correlation of {values[bad[0]]:.3g}"
            raise self._rows.error(int(first[bad[0]]), cause)


def without_rows(chunk: CovarianceChunk, is_kept: Flags) -> CovarianceChunk:
    """The chunk as it is numbered once the other rows are gone."""
    number = np.cumsum(is_kept) - 1
    rows, pairs = is_kept[chunk.rows], is_kept[chunk.first] & is_kept[chunk.second]
    return CovarianceChunk(
        number[chunk.rows[rows]],
        number[chunk.reach[rows]],
        chunk.loadings[rows],
        number[chunk.first[pairs]],
        number[chunk.second[pairs]],
        chunk.rest[pairs],
    )
