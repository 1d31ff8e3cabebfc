"""Masks defined by SQL: a condition, a query, pathways or windows.

Each `*_query` gives a SELECT of `trait, gene, variant, weight`, and changes nothing.
"""

from collections.abc import Sequence

import duckdb

from rvwarehouse.errors import QueryError, UsageError
from rvwarehouse.store import views
from rvwarehouse.store.failures import cause_of
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text

_POOLED = "join meta_variants using (variant)"
# What a condition can see. The first that binds is used, so a mask depends on the studies, or on
# the trait, only if it must.
_GENE_SCOPES = (
    "annotations",
    "annotations join variants using (variant)",
    f"annotations join variants using (variant) {_POOLED}",
)
# A window holds studied variants, with their scores whether or not they lie in a gene.
_SITE_SCOPES = (
    "variants",
    "variants left join variant_annotations using (variant)",
    f"variants left join variant_annotations using (variant) {_POOLED}",
    "variants left join annotations using (variant)",
    f"variants left join annotations using (variant) {_POOLED}",
)
# Each symbol and Ensembl ID that finds a gene, and the same key made of a name in a file.
_GENE_KEYS = """(
    select distinct gene, unnest([upper(gene), split_part(upper(gene_id), '.', 1)]) as gene_key
    from (select distinct gene, gene_id from annotations)
)"""
_KEY_OF_LISTED = r"regexp_replace(upper(listed.gene), '^(ENS[A-Z]*G\d+)\..*', '\1')"


def where_query(session: Session, where: str, weight: str | None = None) -> str:
    return _filtered(session, "gene", _GENE_SCOPES, where, weight)


def sql_query(session: Session, sql: str) -> str:
    try:
        columns = [name.lower() for name in columns_of(session, sql)]
    except duckdb.Error as error:
        offered = (
            f"  {relation}: {', '.join(views.column_names(session, relation))}"
            for relation in ("annotations", "variants", "meta_variants")
        )
        raise QueryError("\n".join([cause_of(error), "The columns on offer:", *offered])) from error
    if not {"gene", "variant"} <= set(columns):
        raise QueryError(
            "A mask's query must give the columns gene and variant, and may give weight and "
            f"trait. This one gives {', '.join(columns)}."
        )
    trait = "trait" if "trait" in columns else "null"
    weight = "weight" if "weight" in columns else "1"
    spelling = "regexp_replace(upper(given.variant), '^CHR', '')"
    return (
        f"select {trait}::varchar as trait, gene::varchar as gene, "
        f"coalesce(spellings.variant, given.variant) as variant, {weight}::double as weight "
        f"from {as_written(sql)} as given "
        f"left join internal.spellings on spelling = {spelling} where gene is not null"
    )


def gene_set_query(
    session: Session, listed: str, where: str | None = None, weight: str | None = None
) -> str:
    """`listed` is the SQL of a relation of `gene_set, gene`. Members default to nonsynonymous."""
    sets = (
        f"(select distinct gene_set, known.gene from {listed} as listed "
        f"join {_GENE_KEYS} as known on gene_key = {_KEY_OF_LISTED})"
    )
    joins = f"join {sets} using (gene)"
    if where is None:
        where, joins = "true", f"{joins} semi join masks.nonsynonymous using (gene, variant)"
    scopes = [scope.replace("annotations", f"annotations {joins}") for scope in _GENE_SCOPES]
    members = _filtered(session, "gene_set", scopes, where, weight)
    return (
        "select trait, gene_set as gene, variant, max(weight) as weight "
        f"from ({members}) group by trait, gene_set, variant"
    )


def unknown_genes(session: Session, listed: str) -> list[str]:
    """The genes of `listed`, as `gene_set_query` takes it, that no annotation names."""
    return session.column(
        f"select distinct listed.gene from {listed} as listed "
        f"anti join {_GENE_KEYS} on gene_key = {_KEY_OF_LISTED} order by all"
    )


def window_query(
    session: Session, size: int, step: int, where: str | None = None, weight: str | None = None
) -> str:
    """Windows of `size` bases that start at 1, 1 + `step`, and so on, named chrom:start-end."""
    if not 0 < step <= size < 2**31:
        raise UsageError(
            "--window and --step are numbers of bases, and the step cannot exceed the window, "
            "or the variants between windows would be lost."
        )
    where = "true" if where is None else where
    members = _filtered(session, "chrom, pos", _SITE_SCOPES, where, weight)
    first = f"greatest(pos::bigint - {size} + {step - 1}, 0) // {step} * {step}"
    return f"""
        select
            trait, concat(chrom, ':', skipped + 1, '-', skipped + {size}) as gene, variant, weight
        from (
            select *, unnest(range({first}, greatest(pos, 1), {step})) as skipped
            from (
                select trait, chrom, pos, variant, max(weight) as weight
                from ({members}) group by trait, chrom, pos, variant
            )
        )
    """


def _filtered(
    session: Session, keys: str, scopes: Sequence[str], where: str, weight: str | None
) -> str:
    if not where.strip():
        raise UsageError("--where is empty. Give a condition, such as is_lof.")
    for scope in scopes:
        trait = "trait" if _POOLED in scope else "null"
        # The line breaks end any comment in the user's text.
        query = (
            f"select {trait}::varchar as trait, {keys}, variant, "
            f"({weight or 1}\n)::double as weight from {scope} where ({where}\n)"
        )
        try:
            columns_of(session, query)
        except duckdb.Error as error:
            refusal = cause_of(error)
        else:
            return query
    offered = ", ".join(views.column_names(session, f"(from {_GENE_SCOPES[-1]})"))
    raise QueryError(f"{refusal}\nThe columns on offer: {offered}.")


def columns_of(session: Session, query: str) -> list[str]:
    """Bind one SELECT without running it."""
    statements = session.connection.extract_statements(query)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise QueryError("A mask is one SELECT statement.")
    return session.connection.sql(query).columns


def as_written(query: str) -> str:
    """Kept as text, for each client to parse: DuckDB 1.4 cannot read all that 2.0 has parsed."""
    return f"query({quote_text(query)})"
