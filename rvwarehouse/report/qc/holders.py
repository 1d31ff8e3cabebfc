"""Counts for each pair of studies, from variants grouped by the studies that hold them."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
from rvwarehouse.report.qc.queries import columns_of, ids, query
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_ROWS_A_RANGE = 1_000_000
_GROUPS_AT_ONCE = 20_000


def grouped(session: Session, name: str, studies: Sequence[Study]) -> Iterator[pl.DataFrame]:
    """The rows of a query, over a range of the genome at a time so that memory is bounded."""
    if len(studies) < 2:
        return
    for first, last in session.rows(query("key_ranges"), ids=ids(studies), rows=_ROWS_A_RANGE):
        groups = session.frame(query(name), ids=ids(studies), first=first, last=last)
        yield from groups.iter_slices(_GROUPS_AT_ONCE)


def pair_counts(groups: pl.DataFrame, studies: Sequence[Study], other: str = "ids") -> Floats:
    """The `variants` that have study i among their `ids` and study j among their `other`."""
    first, second = (_membership(groups[name], studies) for name in ("ids", other))
    counts: Floats = (first.T * groups["variants"].to_numpy()) @ second
    return counts


def _membership(lists: pl.Series, studies: Sequence[Study]) -> Floats:
    holds = np.zeros((len(lists), len(studies)))
    if len(lists):
        rows = np.repeat(np.arange(len(lists)), lists.list.len().to_numpy())
        holds[rows, columns_of(lists.explode().to_numpy(), studies)] = 1
    return holds
