"""A mask's members as other programs' files need them."""

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.store import names
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name
from rvwarehouse.wording import counted


def exported(
    session: Session, mask: str, trait: str | None, prefix: str
) -> tuple[pl.DataFrame, list[str]]:
    """`gene, variant, chrom, pos, weight` of each member once, in genome order, and warnings."""
    view = f"masks.{quote_name(mask)}"
    if trait is None:
        traits = session.column(f"select distinct trait from {view} where trait is not null")
        if len(traits) > 1:
            known = ", ".join(sorted(traits))
            raise UsageError(f"'{mask}' differs from trait to trait. Give --trait: {known}.")
    else:
        traits = session.column("select distinct trait from internal.studies")
        trait = names.resolve_one("trait", trait, traits)
    rows = session.frame(
        f"""
        select gene, $prefix || variant as variant, $prefix || chrom as chrom, pos, weight
        from (
            select gene, variant, max(weight) as weight from {view}
            where coalesce(trait = $trait::varchar, true) group by all
        )
        left join internal.sites using (variant)
        order by variant_id, gene
        """,
        trait=trait,
        prefix=prefix,
    )
    members = rows.drop_nulls("pos")
    if members.is_empty():
        raise UsageError(f"The mask '{mask}' is empty, so nothing was written.")
    unknown = rows.filter(pl.col("pos").is_null())["variant"].unique().sort()
    return members, [
        f"Left out {counted(len(unknown), 'variant')} unknown to the warehouse, such as {first}."
        for first in unknown.head(1)
    ]
