"""Whether blocks of V, fetched as a gene test fetches them, can be covariances."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
from rvwarehouse.store.fetch.correlations import fetch_correlations
from rvwarehouse.store.fetch.key_sets import KeySet
from rvwarehouse.store.session import Session

_BLOCKS_A_SET, _VARIANTS_A_BLOCK = 20, 32
# Studies round their correlations, and drop the small ones. Neither moves one by this much.
_SLACK = 0.05

# A group stays inside one gene's block, where there are such, so that all its pairs are known.
_SAMPLE = """
    with
    homes as (
        select variant_id, min(block) as block from internal.cov_blocks where cov_id = $id
        group by variant_id
    ),
    members as (
        select (coalesce(block, 0)::bigint << 32) + slot // $size as "group", variant_id
        from internal.cov_variants left join homes using (variant_id)
        where cov_id = $id
    ),
    chosen as (
        select "group" from members group by "group" order by hash("group", $id) limit $blocks
    )
    select "group", variant_id, variant
    from members semi join chosen using ("group") join internal.sites using (variant_id)
    order by all
"""


def sampled_blocks(session: Session) -> Iterator[str | None]:
    """For each block its fault, or None. The same blocks are drawn every time."""
    for cov_id, study, trait in session.rows(
        "select distinct on (cov_id) cov_id, study, trait from internal.studies "
        "where cov_id is not null order by all"
    ):
        members = session.frame(_SAMPLE, id=cov_id, size=_VARIANTS_A_BLOCK, blocks=_BLOCKS_A_SET)
        if members.is_empty():
            continue
        for variants, r, is_complete in _correlations(session, cov_id, members):
            fault = _fault(r, is_complete)
            yield fault and (
                f"Study '{study}', trait '{trait}': V from {variants[0]} to {variants[-1]} {fault}."
            )


def _correlations(
    session: Session, cov_id: int, members: pl.DataFrame
) -> Iterator[tuple[pl.Series, Floats, bool]]:
    keys = KeySet(members["variant_id"].to_numpy())
    any_alleles = np.zeros(len(keys), np.bool_)  # turning a variant changes no eigenvalue
    stored = fetch_correlations(session, [cov_id], keys, any_alleles, members)[cov_id]
    for block in members.partition_by("group"):
        rows = np.searchsorted(keys.ids, block["variant_id"])[None]
        sd = np.ones(rows.shape)
        [r], unknown = stored.covariances(rows, rows, sd, sd)
        yield block["variant"], r, not unknown.any()


def _fault(r: Floats, is_complete: bool) -> str | None:
    largest = r.flat[np.abs(r).argmax()]
    if not abs(largest) <= 1 + _SLACK:
        return f"has a correlation of size {abs(largest):.3g}"
    if is_complete and (least := np.linalg.eigvalsh(r)[0]) < -_SLACK * np.sqrt(len(r)):
        return f"is far from positive semi-definite: its correlations have eigenvalue {least:.3g}"
    return None
