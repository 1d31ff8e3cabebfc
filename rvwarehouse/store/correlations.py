"""Rebuild dense correlations from a set's sparse pairs and its low-rank term."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.formats.summary import CORRELATION_UNIT
from rvwarehouse.store.session import Session

Index = NDArray[np.intp]
Floats = NDArray[np.float64]

_NO_SLOT = -1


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
        return np.asarray(self.slot != _NO_SLOT)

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
        place, found = _look_up(keys, group * len(self.slot) + self.partner[entry])
        return group[found], i[found], place[found] % columns.shape[1], self.rest[entry[found]]


def _look_up(
    keys: NDArray[np.integer], wanted: NDArray[np.integer]
) -> tuple[Index, NDArray[np.bool_]]:
    """Where each wanted value is in `keys`, and whether it is there at all."""
    order = np.argsort(keys, kind="stable")
    place = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return place, keys[place] == wanted


def fetch_correlations(
    session: Session,
    cov_ids: Collection[int],
    ids: NDArray[np.int64],
    members: pl.DataFrame,
    given: pl.DataFrame,
) -> dict[int, Correlations]:
    """Each set's correlations among the sorted `ids`, complete within each group."""
    bounds = {"first": int(ids[0]), "last": int(ids[-1]), "cov_ids": list(cov_ids)}
    variants = session.frame(
        """
        select cov_id, variant_id, number, slot, span, loading,
            if(ref_after_alt = (ref > alt), 1, -1) as sign
        from internal.cov_variants
        join wanted using (variant_id)
        join internal.sites using (variant_id)
        where variant_id between $first and $last and cov_id in (select unnest($cov_ids::int[]))
        """,
        wanted=pl.DataFrame({"variant_id": ids, "number": np.arange(len(ids), dtype=np.int32)}),
        **bounds,
    )
    if variants.is_empty():
        return {}
    pairs = session.frame(
        """
        select cov_id, number, gap, rest
        from internal.cov_pairs join wanted using (variant_id)
        where variant_id between $first and $last and cov_id in (select unnest($cov_ids::int[]))
            and gap <= max_gap
        """,
        wanted=_gaps_needed(variants, members, given),
        **bounds,
    )
    pairs_by_set = pairs.partition_by("cov_id", as_dict=True)
    return {
        key[0]: _assemble(len(ids), own, pairs_by_set.get(key, pairs.clear()))
        for key, own in variants.partition_by("cov_id", as_dict=True).items()
    }


def _gaps_needed(
    variants: pl.DataFrame, members: pl.DataFrame, given: pl.DataFrame
) -> pl.DataFrame:
    """Most of a window lies beyond the gene: fetch no further than a group's last variant."""
    slot, within = pl.col("slot"), ["group", "cov_id"]
    slots = variants.lazy().select("cov_id", "variant_id", "number", "slot", "span")
    placed = members.lazy().join(slots, on="variant_id")
    gaps = [placed.with_columns(gap=slot.max().over(within) - slot)]
    if not given.is_empty():
        # Pair by pair, since a conditioning variant may lie far beyond the window.
        fixed = given.lazy().join(slots, on="variant_id")
        gaps += [
            first.join(second.select(*within, gap="slot"), on=within)
            .with_columns(pl.col("gap") - slot)
            .filter(pl.col("gap") <= pl.col("span"))
            for first, second in ((placed, fixed), (fixed, placed), (fixed, fixed))
        ]
    return pl.concat(gaps).group_by("variant_id", "number").agg(max_gap=pl.max("gap")).collect()


def _assemble(size: int, variants: pl.DataFrame, pairs: pl.DataFrame) -> Correlations:
    number = variants["number"].to_numpy()
    slot, reach, sign = np.full(size, _NO_SLOT), np.full(size, _NO_SLOT), np.ones(size)
    slot[number] = variants["slot"].to_numpy()
    reach[number] = slot[number] + variants["span"].to_numpy()
    sign[number] = variants["sign"].to_numpy()
    stored = variants["loading"].explode().to_numpy().reshape(len(number), -1)
    loading = np.zeros((size, stored.shape[1]))
    loading[number] = stored * sign[number, None]

    first = pairs["number"].to_numpy()
    partner, found = _look_up(slot, slot[first] + pairs["gap"].to_numpy())
    kept = np.flatnonzero(found)
    kept = kept[np.argsort(first[kept], kind="stable")]
    first, partner = first[kept], partner[kept]
    rest = pairs["rest"].to_numpy()[kept] * CORRELATION_UNIT * sign[first] * sign[partner]
    starts = np.searchsorted(first, np.arange(size + 1))
    return Correlations(slot, reach, loading, starts, partner, rest)
