"""What the warehouse knows of a gene's variants, for `rvw explain`."""

from collections.abc import Sequence

import polars as pl

from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


def candidates(session: Session, genes: Sequence[str]) -> pl.DataFrame:
    """`gene, variant_id, variant, rsid, consequence` of all that is placed in the genes."""
    return session.frame(
        """
        select gene, variant_id, variant, min(internal.rsids.rsid) as rsid, consequence
        from (select gene, variant from annotations union select gene, variant from mask_variants)
        left join (select gene, variant, consequence from annotations) using (gene, variant)
        left join internal.sites using (variant)
        left join internal.rsids using (variant_id)
        where list_contains($genes::varchar[], gene)
        group by all
        """,
        genes=list(genes),
    )


def listings(session: Session, trait: str, genes: Sequence[str]) -> pl.DataFrame:
    """`mask, gene, variant` of what the masks list, whether or not a study has it."""
    return session.frame(
        """
        select distinct mask, gene, variant from mask_variants
        where list_contains($genes::varchar[], gene) and (trait is null or trait = $trait)
        """,
        genes=list(genes),
        trait=trait,
    )


def faults(session: Session, studies: Sequence[Study], wanted: pl.DataFrame) -> pl.DataFrame:
    """`variant_id`, the studies where it fails QC and on what, and those with no covariance."""
    return session.frame(
        """
        select
            variant_id,
            string_agg(
                study || ' (' || concat_ws(
                    ', ',
                    if(call_rate_pass, null, format('call rate {:.4g}', call_rate)),
                    if(hwe_pass, null, format('HWE p {:.2g}', hwe_p))
                ) || ')',
                ', ' order by study
            ) filter (not qc_pass) as failed,
            string_agg(study, ', ' order by study) filter (qc_pass and not usable) as uncalled,
            string_agg(study, ', ' order by study) filter (usable and v > 0 and slot is null)
                as uncovered,
        from internal.study_scores
        semi join wanted using (variant_id)
        join (select study_id, study, cov_id from internal.studies) using (study_id)
        left join (from internal.cov_variants semi join wanted using (variant_id))
            using (cov_id, variant_id)
        where list_contains($ids, study_id)
        group by variant_id
        """,
        wanted=wanted.select("variant_id"),
        ids=[study.study_id for study in studies],
    )
