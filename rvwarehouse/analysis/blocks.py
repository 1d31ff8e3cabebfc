"""U and V for any list of variants, for a test of one's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from rvwarehouse.analysis.grouping.group_limits import excess
from rvwarehouse.analysis.pooling import pool
from rvwarehouse.analysis.requests import Scope
from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.store.fetch import lookup
from rvwarehouse.store.fetch.panel import fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


@dataclass(frozen=True)
class Block:
    """Pooled scores and covariances on the ALT allele, in the order asked."""

    variants: list[str]  # as the warehouse spells them
    u: Floats
    v: Floats
    af: Floats  # NaN for a variant that no study's row speaks for
    note: str | None  # what was left out, counted as 0 or repaired


def blocks(
    session: Session, studies: Sequence[Study], lists: Sequence[Sequence[str]], scope: Scope
) -> list[Block]:
    """A block for each list, from one fetch."""
    if not all(lists):
        raise UsageError("A block needs at least one variant.")
    if any(name is None for names in lists for name in names):
        raise UsageError("A block's list of variants cannot hold a NULL.")
    for why in excess(session, map(len, lists)).values():
        raise UsageError(f"The block is too large: {why}.")
    group = np.repeat(np.arange(len(lists)), [len(names) for names in lists])
    found = lookup.known_variants(session, [name for names in lists for name in names])
    found = found.with_columns(group=group)
    panel = fetch_panel(session, studies, found, independent=scope.independent)
    an = panel.an.sum(axis=0)
    af = panel.ac.sum(axis=0) / np.where(an > 0, an, np.nan)

    def block(asked: pl.DataFrame) -> Block:
        numbers = panel.locate(asked["variant_id"].to_numpy())
        distinct, order = np.unique(numbers, return_inverse=True)
        pooled = pool(panel, distinct[None])
        return Block(
            variants=asked["variant"].to_list(),
            u=pooled.scores.u[0, order],
            v=pooled.scores.v[0][np.ix_(order, order)],
            af=af[numbers],
            note=pooled.notes.to_array()[0],
        )

    return [block(asked) for asked in found.partition_by("group")]
