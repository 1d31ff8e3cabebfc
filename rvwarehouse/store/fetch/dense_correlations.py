"""Rebuild dense covariances from a set's sparse pairs and its low-rank term."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.store.fetch.block_cover import BlockCover

NO_SLOT = -1
_EVERY_SLOT = np.iinfo(np.int64).max
_PAIRS_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Correlations:
    """One set's correlations among a batch of variants, on the warehouse's ALT alleles.

    Methods take stacks of variant numbers, (groups, variants). Within a group, only a variant
    that is not covered may repeat.
    """

    slot: NDArray[np.int64]
    reach: NDArray[np.int64]  # the last slot whose correlation with the variant is known
    loading: Floats  # (variants, rank)
    # Compressed rows: variant i is paired with partner[starts[i] : starts[i + 1]].
    starts: Index
    partner: Index
    rest: Floats
    blocks: BlockCover | None = None  # None where the set covers windows
    step: float = 0  # between the values that its most coarsely stored correlations can take

    @cached_property
    def covered(self) -> Flags:
        return np.asarray(self.slot != NO_SLOT)

    def with_blank(self) -> "Correlations":
        """With a last variant that is not covered."""
        return replace(
            self,
            slot=np.append(self.slot, NO_SLOT),
            reach=np.append(self.reach, NO_SLOT),
            loading=np.pad(self.loading, ((0, 1), (0, 0))),
            starts=np.append(self.starts, self.starts[-1]),
            blocks=self.blocks and self.blocks.with_blank(),
        )

    def covariances(
        self, rows: Index, columns: Index, row_sd: Floats, column_sd: Floats
    ) -> tuple[Floats, Flags]:
        """V as (groups, rows, columns), and which of its pairs are unknown and were set to 0."""
        left = self.loading[rows] * -row_sd[:, :, None]
        right = (self.loading[columns] * column_sd[:, :, None]).mT
        v = np.empty((*rows.shape, columns.shape[1]))
        (np.multiply if self.loading.shape[1] == 1 else np.matmul)(left, right, out=v)
        self._add_stored(v, rows, columns, row_sd, column_sd)
        if columns is rows:
            _set_diagonal(v, row_sd * column_sd)
        else:
            group, i, j = np.nonzero(rows[:, :, None] == columns[:, None, :])
            v[group, i, j] = row_sd[group, i] * column_sd[group, j]
        unknown = self._unknown(rows, columns, row_sd > 0, column_sd > 0)
        if unknown.any():
            v[unknown] = 0
        return v, unknown

    def _add_stored(
        self, v: Floats, rows: Index, columns: Index, row_sd: Floats, column_sd: Floats
    ) -> None:
        # By flat places, which numpy follows several times faster than three indices.
        flat, (_, height, width) = v.reshape(-1), v.shape
        for row, column, rest in self._stored_pairs(rows, columns):
            rest *= row_sd.take(row) * column_sd.take(column)
            first = row // height * width
            flat[row * width + (column - first)] += rest
            if columns is rows:
                flat[column * width + (row - first)] += rest
        if columns is not rows:
            for column, row, rest in self._stored_pairs(columns, rows):
                rest *= row_sd.take(row) * column_sd.take(column)
                flat[row * width + column % width] += rest

    def _unknown(self, rows: Index, columns: Index, row_used: Flags, column_used: Flags) -> Flags:
        if self.blocks is not None:
            return self.blocks.unknown(rows, columns, row_used, column_used)
        beyond = self._beyond(rows, columns, row_used, column_used)
        if columns is not rows:
            return beyond | self._beyond(columns, rows, column_used, row_used).mT
        return beyond | beyond.mT if beyond.any() else beyond

    def _beyond(self, rows: Index, columns: Index, row_used: Flags, column_used: Flags) -> Flags:
        """Where a column lies past the end of a row's window."""
        reach = np.where(row_used, self.reach[rows], _EVERY_SLOT)
        slot = np.where(column_used, self.slot[columns], NO_SLOT)
        return slot[:, None, :] > reach[:, :, None]

    def _stored_pairs(self, rows: Index, columns: Index) -> Iterator[tuple[Index, Index, Floats]]:
        """The pairs stored under a row's variant whose partner is a column of the same group.

        They come a bounded number at a time, as flat places in `rows` and `columns`, and values.
        """
        flat = rows.ravel()
        starts = self.starts[flat]
        counts = self.starts[flat + 1] - starts
        if not counts.any() or not columns.size:
            return
        step = max(1, _PAIRS_AT_ONCE // counts.max())
        for first in range(0, flat.size, step):
            count = counts[first : first + step]
            row = np.arange(first, first + count.size).repeat(count)
            skipped = starts[first : first + step] - count.cumsum() + count
            entry = np.arange(row.size) + skipped.repeat(count)
            column, found = self._find(columns, row // rows.shape[1], self.partner[entry])
            yield row[found], column[found], self.rest[entry[found]]

    def _find(self, columns: Index, group: Index, variant: Index) -> tuple[Index, Flags]:
        """Each variant's flat place in its group's columns, and whether it is there at all."""
        variants, places = len(self.slot), np.flatnonzero(self.covered[columns])
        table, partners = np.full(variants, -1, np.int32), columns.take(places)
        table[partners] = places
        if (table[partners] == places).all():  # no two groups share a variant
            place = table[variant].astype(np.intp)
            return place, place // columns.shape[1] == group
        keys = (np.arange(len(columns))[:, None] * variants + columns).ravel()
        return look_up(keys, group * variants + variant)


def summed_covariances(
    sets: Sequence[tuple[Correlations, Floats]], index: Index
) -> tuple[Floats, Flags]:
    """The sum of the sets' V, each with its standard deviations, and the pairs that any lacks.

    Sets that know every pair need no matrix of their own: one product sums their low-rank terms.
    """
    whole: list[tuple[Correlations, Floats]] = []
    partial: list[tuple[Correlations, Floats]] = []
    for each, sd in sets:
        has_gaps = each._unknown(index, index, sd > 0, sd > 0).any()
        (partial if has_gaps else whole).append((each, sd))
    factors = [each.loading[index] * sd[:, :, None] for each, sd in whole]
    factor = np.concatenate([np.zeros((*index.shape, 0)), *factors], axis=2)
    v = np.empty((*index.shape, index.shape[1]))
    (np.multiply if factor.shape[2] == 1 else np.matmul)(-factor, factor.mT, out=v)
    for each, sd in whole:
        each._add_stored(v, index, index, sd, sd)
    _set_diagonal(v, sum(sd * sd for _, sd in whole))
    unknown = np.zeros(v.shape, np.bool_)
    for each, sd in partial:
        own, gaps = each.covariances(index, index, sd, sd)
        v += own
        unknown |= gaps
        del own, gaps  # or two sets' matrices would be held at once
    return v, unknown


def _set_diagonal(v: Floats, values: Floats | float) -> None:
    groups, size, _ = v.shape
    v.reshape(groups, size * size)[:, :: size + 1] = values


def look_up(keys: NDArray[np.integer], wanted: NDArray[np.integer]) -> tuple[Index, Flags]:
    """Where each wanted value is in `keys`, and whether it is there at all."""
    order = np.argsort(keys, kind="stable")
    place = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return place, keys[place] == wanted
