"""Rebuild dense covariances from a set's sparse pairs and its low-rank term."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.intp]
Floats = NDArray[np.float64]

NO_SLOT = -1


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
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """V as (groups, rows, columns), and which of its pairs are unknown and were set to 0."""
        v = self._between(rows, columns)
        v *= row_sd[:, :, None]
        v *= column_sd[:, None, :]
        unknown = ~self._known(rows, columns)
        unknown &= (row_sd > 0)[:, :, None] & (column_sd > 0)[:, None, :]
        v[unknown] = 0
        return v, unknown

    def _between(self, rows: Index, columns: Index) -> Floats:
        r = -self.loading[rows] @ self.loading[columns].transpose(0, 2, 1)
        group, i, j, rest = self._stored_pairs(rows, columns)
        r[group, i, j] += rest
        if columns is not rows:
            group, i, j, rest = self._stored_pairs(columns, rows)
        r[group, j, i] += rest
        r[rows[:, :, None] == columns[:, None, :]] = 1
        return r

    def _known(self, rows: Index, columns: Index) -> NDArray[np.bool_]:
        forward = self.slot[columns][:, None, :] <= self.reach[rows][:, :, None]
        return forward & (self.slot[rows][:, :, None] <= self.reach[columns][:, None, :])

    def _stored_pairs(self, rows: Index, columns: Index) -> tuple[Index, Index, Index, Floats]:
        """The pairs stored under a row's variant whose partner is a column of the same group."""
        flat = rows.ravel()
        counts = self.starts[flat + 1] - self.starts[flat]
        owner = np.repeat(np.arange(flat.size), counts)
        entry = np.arange(owner.size) + (self.starts[flat] - np.cumsum(counts) + counts)[owner]
        group, i = np.divmod(owner, rows.shape[1])

        # One sorted list of (group, variant) finds the partners of all groups at once.
        keys = (np.arange(len(columns))[:, None] * len(self.slot) + columns).ravel()
        place, found = look_up(keys, group * len(self.slot) + self.partner[entry])
        return group[found], i[found], place[found] % columns.shape[1], self.rest[entry[found]]


def look_up(
    keys: NDArray[np.integer], wanted: NDArray[np.integer]
) -> tuple[Index, NDArray[np.bool_]]:
    """Where each wanted value is in `keys`, and whether it is there at all."""
    order = np.argsort(keys, kind="stable")
    place = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return place, keys[place] == wanted
