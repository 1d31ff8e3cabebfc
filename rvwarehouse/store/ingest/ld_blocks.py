"""Store gene-by-gene LD as one set of correlations, with each variant and each pair once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.formats.ld.model import LdBlock
from rvwarehouse.formats.summary import CORRELATION_UNIT
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.store.session import Session

Identify = Callable[[pl.DataFrame], pl.DataFrame]  # as `ld_alleles.identify`

_PAIRS_A_BATCH, _VARIANTS_A_BATCH = 2_000_000, 200_000
_BYTE_STEP, _SHORT_STEP = 2.0**-7, 2.0**-15  # of a correlation held in one byte, and in two

# Blocks come in any order and overlap, so they are staged in tables that can spill to disk.
_STAGE = """
    create temporary table ld_members (block integer, variant_id bigint, loading float);
    create temporary table ld_pairs (low bigint, high bigint, rest integer, coarse boolean);
"""
_STORE_VARIANTS = """
    insert into internal.cov_variants by name
    with
    numbered as (select *, dense_rank() over (order by variant_id) - 1 as slot from ld_members),
    reaching as (select *, max(slot) over (partition by block) as reach from numbered)
    select
        $id as cov_id, variant_id, false as ref_after_alt, slot, max(reach) - slot as span,
        [arg_min(loading, block)] as loading,
    from reaching
    group by variant_id, slot
    order by slot
"""
_STORE_BLOCKS = """
    insert into internal.cov_blocks
    select distinct $id, block, variant_id from ld_members order by variant_id, block
"""
_STORE_PAIRS = """
    insert into internal.cov_pairs
    with
    slots as (select variant_id, slot from internal.cov_variants where cov_id = $id),
    finest as (
        select low, high, coalesce(min(rest) filter (not coarse), min(rest)) as rest
        from ld_pairs
        group by low, high
    )
    select $id, low, other.slot - own.slot as gap, rest
    from finest
    join slots as own on own.variant_id = low
    join slots as other on other.variant_id = high
    where rest != 0
    order by low, gap
"""


@dataclass(frozen=True)
class StoredBlocks:
    n_blocks: int
    n_pairs_stored: int
    step: float  # between the values that the most coarsely stored correlations can take


def store_blocks(
    session: Session, cov_id: int, blocks: Iterable[LdBlock], identify: Identify
) -> StoredBlocks:
    """Fill the set's variants, blocks and pairs. The caller holds the transaction."""
    session.run(_STAGE)
    count, step = 0, 0.0
    for batch in _batches(blocks):
        step = max(step, _stage(session, batch, count, identify))
        count += len(batch)
    session.run(_STORE_VARIANTS, id=cov_id)
    session.run(_STORE_BLOCKS, id=cov_id)
    stored = session.value(_STORE_PAIRS, id=cov_id)
    session.run("drop table ld_members; drop table ld_pairs")
    return StoredBlocks(count, stored, step)


def _batches(blocks: Iterable[LdBlock]) -> Iterator[list[LdBlock]]:
    batch, pairs, variants = [], 0, 0
    for block in blocks:
        if block.variants.is_empty():
            continue
        batch.append(block)
        pairs, variants = pairs + len(block.rest), variants + block.variants.height
        if pairs >= _PAIRS_A_BATCH or variants >= _VARIANTS_A_BATCH:
            yield batch
            batch, pairs, variants = [], 0, 0
    if batch:
        yield batch


def _stage(
    session: Session, batch: Sequence[LdBlock], first_block: int, identify: Identify
) -> float:
    """Returns the step of the batch's coarse values."""
    variants = pl.concat(block.variants.select(*ALLELE_COLUMNS) for block in batch)
    ids, counts_last = (column.to_numpy() for column in identify(variants))
    # All are turned to the alphabetical order of alleles, so that any two blocks agree.
    sign = np.where(counts_last, 1, -1).astype(np.int8)
    sizes = [block.variants.height for block in batch]
    members = {
        "block": np.arange(first_block, first_block + len(batch)).repeat(sizes),
        "variant_id": ids,
        "loading": np.concatenate([block.loadings for block in batch]) * sign,
    }
    start = (np.cumsum(sizes) - sizes).repeat([len(block.rest) for block in batch])
    first = np.concatenate([block.first for block in batch]) + start
    second = np.concatenate([block.second for block in batch]) + start
    rest = np.concatenate([block.rest for block in batch])
    coarse = np.concatenate([block.coarse for block in batch])
    turned = rest * (sign[first] * sign[second]) / CORRELATION_UNIT
    first, second = ids[first], ids[second]
    pairs = {
        "low": np.minimum(first, second),
        "high": np.maximum(first, second),
        "rest": np.rint(turned).astype(np.int32),
        "coarse": coarse,
    }
    for table, rows in (
        ("ld_members", pl.DataFrame(members)),
        ("ld_pairs", pl.DataFrame(pairs).filter(pl.col("low") != pl.col("high"))),
    ):
        session.insert_frame(table, rows)
    return _step_of(rest[coarse])


def _step_of(coarse: NDArray[np.float32]) -> float:
    """Values near 1 say nothing: they lie on every grid, or were mended after an overflow."""
    if not coarse.size:
        return 0.0
    telling = coarse[np.abs(coarse) < 1 - _BYTE_STEP]
    return _SHORT_STEP if (telling % _BYTE_STEP).any() else _BYTE_STEP
