"""Fetch each set's sparse pairs and low-rank term for a batch of variants."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.formats.summary import CORRELATION_UNIT
from rvwarehouse.store.fetch.block_cover import BlockCover
from rvwarehouse.store.fetch.dense_correlations import NO_SLOT, Correlations, look_up
from rvwarehouse.store.fetch.key_sets import Arrays, KeySet
from rvwarehouse.store.session import Session

_MOST_PAIRS_TOGETHER = 30_000_000
_SETS = "select cov_id, rank, coverage, step from internal.cov_sets"


def fetch_correlations(
    session: Session,
    cov_ids: Collection[int],
    keys: KeySet,
    ref_after_alt: Flags,
    members: pl.DataFrame,
    given: pl.DataFrame | None = None,
) -> dict[int, Correlations]:
    """Each set's correlations among the keys, complete within each group."""
    if not cov_ids:
        return {}
    in_sets = f"cov_id in ({', '.join(map(str, cov_ids))})"
    described = [row for row in session.stable_rows(_SETS) if row[0] in cov_ids]
    # Column by column, since numpy would get a list as an object a row.
    rank = max(rank for _, rank, _, _ in described)
    loadings = ", ".join(f"coalesce(loading[{i + 1}], 0) as loading{i}" for i in range(rank))
    variants = keys.fetch(
        session,
        f"select variant_id, cov_id, ref_after_alt, slot, span, {loadings} "
        f"from internal.cov_variants where {in_sets}",
    )
    variants["sign"] = np.where(
        variants["ref_after_alt"] == ref_after_alt[variants["number"]], 1, -1
    )
    variants["loading"] = np.column_stack([variants[f"loading{i}"] for i in range(rank)])
    sets = {cov_id: _unpaired(len(keys), own) for cov_id, own in _by_set(variants)}
    limits = _gaps_needed([unpaired for unpaired, _ in sets.values()], keys, members, given)
    # Fetching takes several times the memory of the pairs, so very large genes go set by set.
    together = limits.sum() * len(sets) <= _MOST_PAIRS_TOGETHER
    found = {cov_id: unpaired for cov_id, (unpaired, _) in sets.items()}
    for some in [in_sets] if together else [f"cov_id = {cov_id}" for cov_id in sets]:
        query = f"select variant_id, cov_id, gap, rest from internal.cov_pairs where {some}"
        found |= {
            cov_id: _paired(*sets[cov_id], pairs)
            for cov_id, pairs in _by_set(keys.fetch(session, query, limits))
            if cov_id in sets
        }
    steps = {cov_id: step for cov_id, _, coverage, step in described if coverage == "blocks"}
    if steps:
        query = f"select variant_id, cov_id, block from internal.cov_blocks where {in_sets}"
        for cov_id, own in _by_set(keys.fetch(session, query)):
            starts = np.searchsorted(own["number"], np.arange(len(keys) + 1))
            blocks = BlockCover(starts, own["block"].astype(np.int64))
            found[cov_id] = replace(found[cov_id], blocks=blocks, step=steps[cov_id])
    return found


def _by_set(rows: Arrays) -> Iterator[tuple[int, Arrays]]:
    """Each set's rows, in order of `number`."""
    order = np.argsort(rows["cov_id"].astype(np.int64) << 32 | rows["number"], kind="stable")
    cov_id = rows["cov_id"][order]
    for own in np.split(order, np.flatnonzero(cov_id[1:] != cov_id[:-1]) + 1):
        if own.size:
            yield int(rows["cov_id"][own[0]]), {name: column[own] for name, column in rows.items()}


def _unpaired(size: int, variants: Arrays) -> tuple[Correlations, Floats]:
    """The low-rank term alone, and the sign that turns each variant to the warehouse's ALT."""
    number = variants["number"]
    slot, reach, sign = np.full(size, NO_SLOT), np.full(size, NO_SLOT), np.ones(size)
    slot[number], reach[number] = variants["slot"], variants["slot"] + variants["span"]
    sign[number] = variants["sign"]
    loading = np.zeros((size, variants["loading"].shape[1]))
    loading[number] = variants["loading"] * sign[number, None]
    starts, partner = np.zeros(size + 1, np.intp), np.zeros(0, np.intp)
    return Correlations(slot, reach, loading, starts, partner, np.zeros(0)), sign


def _paired(unpaired: Correlations, sign: Floats, pairs: Arrays) -> Correlations:
    partner, found = look_up(unpaired.slot, unpaired.slot[pairs["number"]] + pairs["gap"])
    first, partner = pairs["number"][found], partner[found]
    rest = pairs["rest"][found] * CORRELATION_UNIT * sign[first] * sign[partner]
    starts = np.searchsorted(first, np.arange(len(sign) + 1))
    return replace(unpaired, starts=starts, partner=partner, rest=rest)


def _gaps_needed(
    sets: Collection[Correlations], keys: KeySet, members: pl.DataFrame, given: pl.DataFrame | None
) -> NDArray[np.int64]:
    """Most of a window lies beyond the gene: fetch no further than a group's last variant."""
    number, group = np.searchsorted(keys.ids, members["variant_id"]), members["group"].to_numpy()
    is_start = np.diff(group, prepend=-1) != 0
    starts, owner = np.flatnonzero(is_start), np.cumsum(is_start) - 1
    first = second = np.zeros(0, np.intp)
    if given is not None:
        # Pair by pair, since a conditioning variant may lie far beyond the window.
        everyone = pl.concat(rows["group", "variant_id"] for rows in (members, given))
        couples = everyone.join(given, on="group")["variant_id", "variant_id_right"].to_numpy().T
        first, second = np.searchsorted(keys.ids, np.hstack([couples, couples[::-1]]))
    gaps = np.zeros(len(keys), np.int64)
    for each in sets:
        slot = each.slot[number]
        last = np.minimum(np.maximum.reduceat(slot, starts)[owner], each.reach[number])
        np.maximum.at(gaps, number, last - slot)
        near = each.slot[second] <= each.reach[first]
        np.maximum.at(gaps, first[near], (each.slot[second] - each.slot[first])[near])
    return gaps
