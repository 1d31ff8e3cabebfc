"""The views that set the sources' own columns side by side, and the names of those columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, quote_text

_CORE_COLUMNS = ("variant", "gene", "consequence", "is_lof", "gene_id", "label", "loftee")
_OTHER_FIXED_COLUMNS = ("variant_id", "genes", "source", "transcript", "canonical", "mane")
# Analysts join `annotations` to these relations, so a source's column may not take their names.
_JOINED_RELATIONS = ("variants", "scores", "meta_variants")
_NO_TRANSCRIPTS = """
    select
        null::varchar as source, variant, gene, gene_id, null::varchar as transcript,
        null::boolean as canonical, null::boolean as mane, consequence, is_lof, label, loftee
    from internal.annotation_core where false
"""


@dataclass(frozen=True)
class _Source:
    name: str
    table: str
    has_genes: bool
    columns: dict[str, str]  # its own name to the public one, both quoted

    def selected(self, table: str) -> list[str]:
        return [f"{table}.{name} as {public}" for name, public in self.columns.items()]


def public_names(session: Session, source_id: int) -> dict[str, str]:
    return dict(
        session.rows(
            "select name, public from internal.annotation_columns where source_id = $id "
            "order by position",
            id=source_id,
        )
    )


def owners(session: Session) -> dict[str, str]:
    """The source of each column that is not a fixed one."""
    return dict(
        session.rows(
            "select public, source from internal.annotation_columns "
            "join internal.annotation_sources using (source_id) order by source_id, position"
        )
    )


def name_columns(session: Session, source_id: int, prefix: str, columns: Sequence[str]) -> None:
    """A column keeps the name that it had. A new one whose name is taken gets the prefix."""
    kept = public_names(session, source_id)
    taken = {*_CORE_COLUMNS, *_OTHER_FIXED_COLUMNS}
    taken.update(map(str.lower, session.column("select public from internal.annotation_columns")))
    for relation in _JOINED_RELATIONS:
        taken.update(session.column(f"describe {relation}"))
    session.run("delete from internal.annotation_columns where source_id = $id", id=source_id)
    for position, name in enumerate(columns):
        public = kept.get(name, name)
        while name not in kept and public.lower() in taken:
            public = f"{prefix}_{public}"
        taken.add(public.lower())
        session.insert(
            "annotation_columns", source_id=source_id, position=position, name=name, public=public
        )


def queries(session: Session) -> dict[str, str]:
    """The query behind each view."""
    sources = [
        _Source(
            source,
            f"source_{source_id}",
            has_genes,
            {quote_name(a): quote_name(b) for a, b in public_names(session, source_id).items()},
        )
        for source_id, source, has_genes in session.rows(
            "select source_id, source, has_genes from internal.annotation_sources order by 1"
        )
    ]
    return _queries(sources)


def sample_queries() -> dict[str, str]:
    """Those for a source of each kind, whose text changes whenever this module's SQL does."""
    return _queries([_Source("a", "a", genes, {"b": "c"}) for genes in (False, True)])


def _queries(sources: Sequence[_Source]) -> dict[str, str]:
    return {
        "annotations": _by_gene(sources),
        "variant_annotations": _by_variant(sources),
        "transcript_annotations": " union all by name ".join(
            [_NO_TRANSCRIPTS, *map(_by_transcript, sources)]
        ),
    }


def _by_gene(sources: Sequence[_Source]) -> str:
    columns, joins = [f"core.{name}" for name in _CORE_COLUMNS], []
    for source in sources:
        if source.columns:
            keys = ["variant_id", "gene"] if source.has_genes else ["variant_id"]
            same = " and ".join(f"{source.table}.{key} = core.{key}" for key in keys)
            columns += source.selected(source.table)
            joins.append(f"left join internal.{source.table} on {same}")
    return f"select {', '.join(columns)} from internal.annotation_core as core {' '.join(joins)}"


def _by_variant(sources: Sequence[_Source]) -> str:
    columns = ["sites.variant, core.genes, core.consequence"]
    columns.append("coalesce(core.is_lof, false) as is_lof")
    joins, held = [], ["false"]
    for source in sources:
        rows = f"internal.{source.table}"
        if source.has_genes:
            values = "".join(f", arg_min({name}, _rank) as {name}" for name in source.columns)
            rows = f"(select variant_id{values} from {rows} group by variant_id)"
        columns += source.selected(source.table)
        joins.append(f"left join {rows} as {source.table} using (variant_id)")
        held.append(f"{source.table}.variant_id is not null")
    return (
        f"select {', '.join(columns)} from internal.sites "
        f"left join internal.variant_core as core using (variant_id) {' '.join(joins)} "
        f"where {' or '.join(held)}"
    )


def _by_transcript(source: _Source) -> str:
    return f"""
        select
            {quote_text(source.name)} as source, sites.variant,
            coalesce(symbols.symbol, given.gene) as gene, given.gene_id, given.transcript,
            given.canonical, given.mane, given.consequence,
            internal.is_lof_term(given.consequence)
                and given.loftee is distinct from 'LC' as is_lof,
            given.label, given.loftee, {", ".join(source.selected("given"))}
        from internal.{source.table}_rows as given
        join internal.sites using (variant_id)
        left join internal.gene_symbols as symbols on symbols.gene_id = given.gene
    """
