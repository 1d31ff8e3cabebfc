"""The order of the annotation sources, and all that follows from it."""

from collections.abc import Sequence

from rvwarehouse.store import names
from rvwarehouse.store.annotations import source_rows
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import shipped_sql


def current(session: Session) -> list[str]:
    return session.column("select source from internal.annotation_sources order by priority")


def change(session: Session, typed: Sequence[str]) -> None:
    """Put the named sources first. The others follow in the order in which they were loaded."""
    loaded = session.column("select source from internal.annotation_sources order by source_id")
    order = list(dict.fromkeys([*names.resolve("annotation source", typed, loaded), *loaded]))
    session.run(
        "update internal.annotation_sources "
        "set priority = list_position($sources::varchar[], source)",
        sources=order,
    )
    resolve(session)


def resolve(session: Session, loaded: Sequence[int] = ()) -> None:
    """Name each gene, and choose each variant's consequence. `loaded` are sources with new rows."""
    symbols = shipped_sql("loading/gene_symbols").rstrip(";\n")
    renamed = session.column(
        f"""
        select distinct source_id
        from internal.source_genes as genes
        left join internal.gene_symbols as before on before.gene_id = genes.gene
        left join ({symbols}) as after on after.gene_id = genes.gene
        where before.symbol is distinct from after.symbol
        """
    )
    session.run(f"delete from internal.gene_symbols; insert into internal.gene_symbols {symbols}")
    for source_id in sorted({*loaded, *renamed}):
        source_rows.summarize(session, source_id)
    session.run(shipped_sql("loading/variant_genes"))
