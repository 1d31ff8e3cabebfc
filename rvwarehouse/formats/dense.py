"""From the sparse form of `summary.py` back to every known correlation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.sparse import low_rank_term
from rvwarehouse.formats.summary import CORRELATION_UNIT, CovarianceChunk

PIECE_PAIRS = 500_000


@dataclass(frozen=True)
class DenseRows:
    """Each row paired with itself, and then with all the variants that follow within its reach."""

    rows: NDArray[np.integer]
    lengths: NDArray[np.integer]
    first: NDArray[np.integer]
    second: NDArray[np.integer]
    correlation: Floats


def pieces(sizes: NDArray[np.integer]) -> Iterator[slice]:
    """Consecutive slices whose sizes add up to about `PIECE_PAIRS`."""
    starts = np.flatnonzero(np.diff(np.cumsum(sizes) // PIECE_PAIRS, prepend=-1))
    return (slice(start, stop) for start, stop in pairwise([*starts.tolist(), len(sizes)]))


def dense_rows(
    chunk: CovarianceChunk,
    rows: NDArray[np.integer],
    reach: NDArray[np.integer],
    members: NDArray[np.integer],
    loadings: NDArray[np.float32],
) -> Iterator[DenseRows]:
    """The correlations of `rows` with `members`, a piece at a time.

    Both are sorted, and `members` holds `rows`. `loadings` are those of the whole segment.
    """
    places = np.searchsorted(members, rows)
    all_lengths = np.searchsorted(members, reach, side="right") - places
    for piece in pieces(all_lengths):
        own, lengths = rows[piece], all_lengths[piece]
        starts = np.cumsum(lengths) - lengths
        first = np.repeat(own, lengths)
        second = members[np.arange(len(first)) + np.repeat(places[piece] - starts, lengths)]
        correlation = -low_rank_term(loadings, first, second)
        near = slice(*np.searchsorted(chunk.first, [own[0], own[-1] + 1]))
        keys = first.astype(np.int64) << 32 | second
        stored = chunk.first[near].astype(np.int64) << 32 | chunk.second[near]
        entry = np.searchsorted(keys, stored).clip(max=len(keys) - 1)
        found = keys[entry] == stored
        correlation[entry[found]] += chunk.rest[near][found] * CORRELATION_UNIT
        correlation[starts] = 1
        yield DenseRows(own, lengths, first, second, correlation)
