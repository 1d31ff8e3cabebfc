"""Which pairs a gene-by-gene set knows: those whose variants share a block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Index


@dataclass(frozen=True)
class BlockCover:
    """Compressed rows: variant i of a batch is in block[starts[i] : starts[i + 1]]."""

    starts: Index
    block: NDArray[np.int64]

    @cached_property
    def first(self) -> NDArray[np.int64]:
        """Each variant's first block. For one that is in none, a number that no other has."""
        first = self.block.max() + 1 + np.arange(len(self.starts) - 1)
        has_any = np.diff(self.starts) > 0
        first[has_any] = np.minimum.reduceat(self.block, self.starts[:-1][has_any])
        return np.asarray(first)

    def with_blank(self) -> "BlockCover":
        """With a last variant that is in no block."""
        return BlockCover(np.append(self.starts, self.starts[-1]), self.block)

    def unknown(self, rows: Index, columns: Index, row_used: Flags, column_used: Flags) -> Flags:
        """(groups, rows, columns): the pairs of used variants that share no block."""
        index, used = rows, row_used
        if columns is not rows:
            index, used = np.hstack([rows, columns]), np.hstack([row_used, column_used])
        unknown = np.zeros((*rows.shape, columns.shape[1]), np.bool_)
        # Where blocks do not overlap, each variant's first one settles it.
        first = self.first[index] * used
        if ((first == first.max(axis=1, keepdims=True, initial=0)) | ~used).all():
            return unknown
        bits = self._bits(index, used)
        everywhere = np.bitwise_and.reduce(
            bits, axis=1, where=used[:, :, None], initial=~np.uint64(0)
        )
        # Most groups lie within one block.
        if (split := np.flatnonzero(~everywhere.any(axis=1))).size:
            apart = row_used[split, :, None] & column_used[split, None, :]
            for word in np.moveaxis(bits[split], 2, 0):
                apart &= word[:, : rows.shape[1], None] & word[:, None, -columns.shape[1] :] == 0
            unknown[split] = apart
        return unknown

    def _bits(self, index: Index, used: Flags) -> NDArray[np.uint64]:
        """(groups, variants, words): a bit for each block, numbered afresh in each group."""
        starts = self.starts[index.ravel()]
        counts = (self.starts[index.ravel() + 1] - starts) * used.ravel()
        place = np.arange(index.size).repeat(counts)
        entry = np.arange(place.size) + (starts - counts.cumsum() + counts).repeat(counts)
        group = place // index.shape[1]
        keys, rank = np.unique(group << 32 | self.block[entry], return_inverse=True)
        bit = rank - np.searchsorted(keys, np.arange(len(index)) << 32)[group]
        words = int(bit.max(initial=0)) // 64 + 1
        bits = np.zeros(index.size * words, np.uint64)
        # A variant is in a block once, so adding sets the bit.
        np.add.at(bits, place * words + bit // 64, np.uint64(1) << (bit % 64).astype(np.uint64))
        return bits.reshape(*index.shape, words)
