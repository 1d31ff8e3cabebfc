"""A source's rows as its files give them, and the one row that stands for a variant and gene."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from rvwarehouse.formats.annotations.model import FLAG_COLUMNS, TEXT_COLUMNS
from rvwarehouse.formats.consequences import SEVERITY
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.store.annotations import source_views
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name
from rvwarehouse.wording import counted

_FIXED = ("variant_id", *TEXT_COLUMNS, *FLAG_COLUMNS)
_ENSEMBL_GENE = r"^(ENS[A-Z]*G\d+)(?:\.\d+(?:_\d+)?)?$"
# These describe one transcript, so they are never taken from another.
_OF_ONE_TRANSCRIPT = re.compile(
    r"hgvs.*|.*_pos(ition)?|exon|intron|rank|amino_acid.*|aa_?(ref|alt|change)|dna_change|codons"
    r"|distance|strand|impact|(.*_)?biotype|feature.*|flags|lof_.*|mane_.*|tsl|appris|ccds|ensp"
)


def stage(session: Session, table: str, chunks: Iterable[tuple[pl.DataFrame, pl.Series]]) -> None:
    """Put one file's rows, each with its variant's key, in a temporary table."""
    for number, (chunk, keys) in enumerate(chunks):
        # Unlike a frame given to `Session.run`, this one is freed before the transaction ends.
        rows = session.connection.from_arrow(_tidy(chunk, keys).to_arrow())
        if number == 0:
            types = zip(map(quote_name, rows.columns), rows.types, strict=True)
            session.run(f"create temp table {table} ({', '.join(f'{a} {b}' for a, b in types)})")
        rows.insert_into(table)


def _tidy(chunk: pl.DataFrame, keys: pl.Series) -> pl.DataFrame:
    gene = pl.coalesce("gene", "gene_id")
    gene_as_id = gene.str.extract(_ENSEMBL_GENE)
    return (
        chunk.drop(ALLELE_COLUMNS)
        .rename({"variant_id": "variant_id_2"}, strict=False)
        .with_columns(
            pl.col(TEXT_COLUMNS).cast(pl.String),
            *(pl.lit(None, pl.Boolean).alias(flag) for flag in FLAG_COLUMNS if flag not in chunk),
            keys.alias("variant_id"),
        )
        .drop_nulls("variant_id")
        .with_columns(
            gene=pl.coalesce(gene_as_id, gene), gene_id=pl.coalesce("gene_id", gene_as_id)
        )
    )


def text_among_numbers(session: Session, staged: Sequence[str]) -> list[tuple[int, str]]:
    """The files and columns that would turn another's numbers to text. Empty ones are dropped."""
    types = [{row[0]: row[1] for row in session.rows(f"describe {table}")} for table in staged]
    typed = {name for columns in types for name, kind in columns.items() if kind != "VARCHAR"}
    clashes = []
    for number, (table, columns) in enumerate(zip(staged, types, strict=True)):
        for name in sorted(typed):
            if columns.get(name) != "VARCHAR":
                continue
            if session.value(f"select count({quote_name(name)}) from {table}"):
                clashes.append((number, name))
            else:
                session.run(f"alter table {table} drop column {quote_name(name)}")
    return clashes


def store(session: Session, source_id: int, staged: Sequence[str], transcripts: str) -> list[str]:
    """Rank each variant's staged rows, and keep them. Returns the source's own columns."""
    everything = " union all by name ".join(f"from {table}" for table in staged)
    types = {row[0]: row[1] for row in session.rows(f"describe {everything}")}
    own = [name for name in types if name not in _FIXED]
    scores = [f"{quote_name(name)} desc" for name in own if types[name] in ("DOUBLE", "FLOAT")]
    order = [
        "(internal.is_lof_term(consequence) and loftee is distinct from 'LC') desc",
        "_severity, loftee, coalesce(mane, false) desc, coalesce(canonical, false) desc",
        *scores,
        *map(quote_name, ["transcript", "gene", "consequence", "label", "gene_id", *own]),
    ]
    chosen = "true"
    if transcripts != "all":
        flagged = f"select gene from given where {transcripts} and gene is not null"
        chosen = f"coalesce({transcripts} or gene not in ({flagged}), gene is null)"
    table = f"internal.source_{source_id}_rows"
    session.run(
        f"""
        create table {table} as
        with given as not materialized (
            select *, list_position($terms::varchar[], consequence) as _severity from ({everything})
        )
        select
            *, gene is null or {chosen} as _chosen,
            row_number() over (partition by variant_id order by {", ".join(order)})::int as _rank,
        from given
        order by variant_id, _rank
        """,
        terms=list(SEVERITY),
    )
    session.run(
        f"""
        insert into internal.rsids by name
        select distinct variant_id, rsid, {source_id} as source_id from {table}
        where rsid is not null;
        insert into internal.source_genes
        select distinct {source_id}, gene, regexp_replace(gene_id, '^(ENS\\w+)\\..*', '\\1')
        from {table} where gene is not null
        """
    )
    for name in staged:
        session.run(f"drop table {name}")
    return own


def summarize(session: Session, source_id: int) -> None:
    """Take each variant and gene's first row, and fill its missing scores from the next."""
    own = list(source_views.public_names(session, source_id))
    scores = _scores(own)
    filled = "".join(f", arg_min({name}, _rank) as {name}" for name in scores)
    columns = "".join(
        f", {'best' if name in scores else 'given'}.{name}" for name in map(quote_name, own)
    )
    table = f"internal.source_{source_id}"
    session.run(
        f"""
        create or replace table {table} as
        select variant_id, best.gene, _rank{columns}
        from (
            select variant_id, gene, min(_rank) as _rank{filled}
            from ({_named_rows(source_id)}) where _chosen group by variant_id, gene
        ) as best
        join {table}_rows as given using (variant_id, _rank)
        order by best.gene, variant_id;

        delete from internal.consequences where source_id = {source_id};
        insert into internal.consequences
        select
            {source_id}, variant_id, best.gene,
            given.gene_id, given.consequence, given._severity, given.label, given.loftee
        from {table} as best join {table}_rows as given using (variant_id, _rank)
        where best.gene is not null
        order by best.gene, variant_id
        """
    )


def notes(session: Session, source_id: int, transcripts: str) -> list[str]:
    """What choosing one row for each variant and gene has left out, or taken from another."""
    table = f"internal.source_{source_id}"
    spare = session.value(f"select (select count(*) from {table}_rows) - count(*) from {table}")
    said = []
    if transcripts != "all":
        said += _narrowing(session, source_id, transcripts)
    if not spare:
        return said
    said.append(f"{counted(spare, 'further row')}, in transcript_annotations alone")
    public = source_views.public_names(session, source_id)
    scores = {quote_name(name): public[name] for name in public}
    scores = {name: scores[name] for name in _scores(public)}
    if not scores:
        return said
    states = (
        f"case when arg_min_null({name}, _rank) filter (_chosen) is not null then null "
        f"when count({name}) filter (_chosen) > 0 then 'filled' "
        f"when count({name}) > 0 then 'left' end as {name}"
        for name in scores
    )
    counts = session.rows(
        f"select histogram(columns(*)) from (select {', '.join(states)} "
        f"from ({_named_rows(source_id)}) group by variant_id, gene having bool_or(_chosen))"
    )[0]
    for state, meaning in {
        "filled": "taken from another transcript, as the most severe has none",
        "left": f"NULL, though a transcript that is not {transcripts} has a value",
    }.items():
        pairs = zip(scores.values(), counts, strict=True)
        if found := [f"{name} ({n[state]:,})" for name, n in pairs if state in (n or {})]:
            said.append(f"{meaning}: {', '.join(found)}")
    return said


def _narrowing(session: Session, source_id: int, flag: str) -> list[str]:
    [(unflagged, dropped)] = session.rows(
        f"""
        select count(distinct gene) filter (unflagged), count(*) filter (not kept)
        from (
            select
                gene, bool_or(_chosen) as kept,
                bool_or(_chosen and {flag} is not true) as unflagged,
            from internal.source_{source_id}_rows where gene is not null group by variant_id, gene
        )
        """
    )
    said = {
        f"with no {flag} transcript, so all count: {counted(unflagged, 'gene')}": unflagged,
        f"left out of a gene, off its {flag} transcript: {counted(dropped, 'variant')}": dropped,
    }
    return [text for text, number in said.items() if number]


def _scores(own: Iterable[str]) -> list[str]:
    return [quote_name(name) for name in own if not _OF_ONE_TRANSCRIPT.fullmatch(name)]


def _named_rows(source_id: int) -> str:
    """The source's rows, with a symbol for each gene that it gives by ID and any source names."""
    return f"""
        select given.* replace (coalesce(symbols.symbol, given.gene) as gene)
        from internal.source_{source_id}_rows as given
        left join internal.gene_symbols as symbols on symbols.gene_id = given.gene
    """
