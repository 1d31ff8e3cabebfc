"""The variants that could enter each group, and the SQL's verdict on them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rvwarehouse.store.fetch.key_sets import KeySet
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text
from rvwarehouse.store.studies import Study


def of_masks(
    session: Session, trait: str, masks: Sequence[str], genes: Sequence[str] | None
) -> pl.DataFrame:
    """`gene, mask, variant_id, variant, weight` of these genes, or of every gene."""
    # Not through mask_variants, for which DuckDB would bind every mask that there is.
    union = " union all ".join(
        f"select {quote_text(mask)} as mask, * from masks.{quote_name(mask)}" for mask in masks
    )
    # As constants, so that the filter reaches the annotation tables.
    among = "true" if genes is None else f"gene in ({', '.join(map(quote_text, genes)) or 'null'})"
    return session.frame(
        f"""
        select gene, mask, variant_id, variant, max(weight) as weight
        from ({union}) join internal.sites using (variant)
        where {among} and (trait is null or trait = $trait)
        group by all
        """,
        trait=trait,
    )


def judged(session: Session, studies: Sequence[Study], listed: pl.DataFrame) -> pl.DataFrame:
    """Add `af, maf, mac, member` to rows of `variant_id` and `max_maf`, as `group_variants` would.

    A variant with no frequency has NaN.
    """
    ids, cutoff = listed["variant_id"].fill_null(-1).to_numpy(), listed["max_maf"].to_numpy()
    numbers = {name: np.full(len(ids), np.nan) for name in ("af", "maf", "mac")}
    member = np.zeros(len(ids), np.bool_)
    if len(keys := KeySet(ids[ids >= 0])):
        cutoffs = {f"cutoff{i}": x for i, x in enumerate(np.unique(cutoff).tolist())}
        verdicts = ", ".join(f"internal.is_member(maf, ${name}) as {name}" for name in cutoffs)
        found = keys.fetch(
            session,
            f"""
            select variant_id, af, maf, mac, {verdicts} from internal.pooled_scores($studies)
            where trait = $trait and maf is not null
            """,
            **cutoffs,
            **_scope(studies),
        )
        place = np.full(len(keys), -1)
        place[found["number"]] = np.arange(len(found["number"]))
        row = np.where(ids >= 0, place[np.searchsorted(keys.ids, ids)], -1)
        known = np.flatnonzero(row >= 0)
        for name, values in numbers.items():
            values[known] = found[name][row[known]]
        for name, value in cutoffs.items():
            member[known] |= (cutoff[known] == value) & found[name][row[known]]
    return listed.hstack([pl.Series(name, x) for name, x in {**numbers, "member": member}.items()])


def commoner_than(
    session: Session, studies: Sequence[Study], maf: float, first: int, last: int
) -> pl.DataFrame:
    """`variant_id, variant, maf, z` of the variants above a frequency, in a range of keys."""
    return session.frame(
        """
        select variant_id, variant, maf, u / sqrt(v) as z
        from internal.pooled_scores($studies)
        join internal.sites using (variant_id)
        where trait = $trait and variant_id between $first and $last and maf > $maf and v > 0
        order by variant_id
        """,
        maf=maf,
        first=first,
        last=last,
        **_scope(studies),
    )


def sites_between(session: Session, first: int, last: int) -> pl.DataFrame:
    """`variant_id, variant` of the studies' variants in a range of keys."""
    return session.frame(
        "select variant_id, variant from internal.sites "
        "semi join internal.scores using (variant_id) where variant_id between $first and $last",
        first=first,
        last=last,
    )


def sites_of_genes(session: Session, genes: Sequence[str]) -> pl.DataFrame:
    """`gene, variant_id, variant` of whatever an annotation or a mask places in these genes."""
    return session.frame(
        """
        select gene, variant_id, variant
        from (select gene, variant from annotations union select gene, variant from mask_variants)
        join internal.sites using (variant)
        where list_contains($genes::varchar[], gene)
        """,
        genes=list(genes),
    )


def within_masks(
    session: Session, trait: str, listed: pl.DataFrame, masks: Sequence[str]
) -> pl.DataFrame:
    """Of the `gene, variant_id, variant` listed, those that each mask holds, whatever the gene."""
    return session.frame(
        """
        select mask, listed.gene, variant_id, variant, max(weight) as weight
        from listed join mask_variants using (variant)
        where list_contains($masks, mask) and (trait is null or trait = $trait)
        group by all
        """,
        listed=listed,
        masks=list(masks),
        trait=trait,
    )


def _scope(studies: Sequence[Study]) -> dict[str, object]:
    return {"trait": studies[0].trait, "studies": [study.name for study in studies]}
