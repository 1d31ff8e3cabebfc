"""Where genes lie, as far as their variants tell."""

import polars as pl

from rvwarehouse.store.session import Session

# The chromosome with most of a gene's variants, and their median: a stray one moves neither.
_QUERY = """
    select distinct on (gene) gene, chrom, median(pos)::double as pos
    from {members} semi join wanted using (gene)
    group by gene, chrom
    order by gene, count(*) desc, chrom
"""
_ANNOTATED = "internal.variant_genes join internal.sites using (variant_id)"
_IN_MASKS = "mask_variants join internal.sites using (variant)"


def gene_positions(session: Session, genes: pl.Series) -> pl.DataFrame:
    """`gene, chrom, pos` of those genes that an annotation, or else a mask, has variants for."""
    wanted = genes.unique().to_frame("gene")
    found = session.frame(_QUERY.format(members=_ANNOTATED), wanted=wanted)
    if (rest := wanted.join(found, on="gene", how="anti")).is_empty():
        return found
    return pl.concat([found, session.frame(_QUERY.format(members=_IN_MASKS), wanted=rest)])
