"""Rebuild dense covariances from a set's sparse pairs and its low-rank term."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NO_SLOT = -1
_EVERY_SLOT = np.iinfo(np.int64).max
_PAIRS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Correlations:
    """One set's correlations among a batch of variants, on the warehouse's ALT alleles.

    Methods take stacks of variant numbers, (groups, variants), with no repeat within a group.
    """

    slot: NDArray[np.int64]
    reach: NDArray[np.int64]  # the last slot whose correlation with the variant is known
    loading: Floats  # (variants, rank)
    # Compressed rows: variant i is paired with partner[starts[i] : starts[i + 1]].
    starts: Index
    partner: Index
    rest: Floats

    @property
    def covered(self) -> NDArray[np.bool_]:
        return np.asarray(self.slot != NO_SLOT)

    def covariances(
        self, rows: Index, columns: Index, row_sd: Floats, column_sd: Floats
    ) -> tuple[Floats, Flags]:
        """V as (groups, rows, columns), and which of its pairs are unknown and were set to 0."""
        left = self.loading[rows] * -row_sd[:, :, None]
        right = (self.loading[columns] * column_sd[:, :, None]).mT
        v = left * right if self.loading.shape[1] == 1 else left @ right
        for group, i, j, rest in self._stored_pairs(rows, columns):
            rest *= row_sd[group, i] * column_sd[group, j]
            v[group, i, j] += rest
            if columns is rows:
                v[group, j, i] += rest
        if columns is rows:
            diagonal = np.arange(rows.shape[1])
            v[:, diagonal, diagonal] = row_sd * column_sd
        else:
            for group, j, i, rest in self._stored_pairs(columns, rows):
                v[group, i, j] += rest * row_sd[group, i] * column_sd[group, j]
            group, i, j = np.nonzero(rows[:, :, None] == columns[:, None, :])
            v[group, i, j] = row_sd[group, i] * column_sd[group, j]
        unknown = self._unknown(rows, columns, row_sd > 0, column_sd > 0)
        if unknown.any():
            v[unknown] = 0
        return v, unknown

    def _unknown(self, rows: Index, columns: Index, row_used: Flags, column_used: Flags) -> Flags:
        row_slot, row_reach = self._extent(rows, row_used)
        column_slot, column_reach = self._extent(columns, column_used)
        unknown = np.zeros((*rows.shape, columns.shape[1]), np.bool_)
        # Nearly every group lies within one window, and needs no look at its pairs.
        wide = column_slot.max(axis=1, initial=NO_SLOT) > row_reach.min(axis=1, initial=_EVERY_SLOT)
        wide |= row_slot.max(axis=1, initial=NO_SLOT) > column_reach.min(1, initial=_EVERY_SLOT)
        if wide.any():
            beyond = column_slot[wide, None, :] > row_reach[wide, :, None]
            beyond |= row_slot[wide, :, None] > column_reach[wide, None, :]
            unknown[wide] = beyond
        return unknown

    def _extent(self, index: Index, used: Flags) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Slots and reaches, such that a variant with no variance is in no unknown pair."""
        return np.where(used, self.slot[index], NO_SLOT), np.where(
            used, self.reach[index], _EVERY_SLOT
        )

    def _stored_pairs(
        self, rows: Index, columns: Index
    ) -> Iterator[tuple[Index, Index, Index, Floats]]:
        """The pairs stored under a row's variant whose partner is a column of the same group."""
        flat = rows.ravel()
        starts = self.starts[flat]
        counts = self.starts[flat + 1] - starts
        find = _column_finder(columns, len(self.slot))
        step = max(1, _PAIRS_AT_ONCE // max(1, counts.max(initial=0)))
        for first in range(0, flat.size, step):
            count = counts[first : first + step]
            owner = np.arange(first, first + count.size).repeat(count)
            skipped = starts[first : first + step] - count.cumsum() + count
            entry = np.arange(owner.size) + skipped.repeat(count)
            group = owner // rows.shape[1]
            j = find(group, self.partner[entry])
            found = np.flatnonzero(j >= 0)
            group = group[found]
            yield group, owner[found] - group * rows.shape[1], j[found], self.rest[entry[found]]


def _column_finder(columns: Index, variants: int) -> Callable[[Index, Index], Index]:
    """A function from groups and variants to their places among the group's columns, or -1."""
    groups, size = columns.shape
    column = np.full(variants, -1)
    column[columns] = np.arange(size)
    if (column[columns] == np.arange(size)).all():
        # No variant has two places, as when the groups do not overlap: a table will do.
        def from_table(group: Index, variant: Index) -> Index:
            j = column[variant]
            return j if groups == 1 else np.where(columns.take(group * size + j) == variant, j, -1)

        return from_table

    keys = (np.arange(groups)[:, None] * variants + columns).ravel()

    def by_search(group: Index, variant: Index) -> Index:
        place, found = look_up(keys, group * variants + variant)
        return np.where(found, place % size, -1)

    return by_search


def look_up(
    keys: NDArray[np.integer], wanted: NDArray[np.integer]
) -> tuple[Index, NDArray[np.bool_]]:
    """Where each wanted value is in `keys`, and whether it is there at all."""
    order = np.argsort(keys, kind="stable")
    place = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return place, keys[place] == wanted
