"""The variants that could enter each group, with the SQL's verdict on each at each cutoff.

`of_masks` and `of_lists` give
`mask, gene, variant_id, variant, weight, af, maf, mac, max_maf, member`.
"""

from collections.abc import Sequence

import polars as pl

from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_JUDGED = "select *, internal.is_member(maf, max_maf) as member from ({candidates})"


def of_masks(
    session: Session,
    studies: Sequence[Study],
    masks: Sequence[str],
    cutoffs: Sequence[float],
    genes: Sequence[str] | None,
) -> pl.DataFrame:
    """What the masks list for these genes, or for every gene."""
    candidates = """
        select *, unnest($cutoffs::double[]) as max_maf
        from internal.group_candidates($trait, $masks, $studies)
    """
    # One parameter a gene, so that the filter reaches the annotation tables.
    named = {f"gene{i}": gene for i, gene in enumerate(genes or ())}
    if genes is not None:
        candidates += f" where gene in ({', '.join(f'${key}' for key in named) or 'null'})"
    return session.frame(
        _JUDGED.format(candidates=candidates),
        masks=list(masks),
        cutoffs=list(cutoffs),
        **_scope(studies),
        **named,
    )


def of_lists(session: Session, studies: Sequence[Study], listed: pl.DataFrame) -> pl.DataFrame:
    """The rows of `listed`, which has at least `variant_id` and `max_maf`."""
    candidates = """
        select listed.*, af, maf, mac
        from listed
        left join (
            from internal.pooled_scores($studies)
            where trait = $trait and variant_id between $first and $last
        ) using (variant_id)
    """
    return session.frame(
        _JUDGED.format(candidates=candidates),
        listed=listed,
        first=listed["variant_id"].min(),
        last=listed["variant_id"].max(),
        **_scope(studies),
    )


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
