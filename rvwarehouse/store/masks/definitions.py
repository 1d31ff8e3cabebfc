"""Each way to define a mask, from the user's options and files to the query behind its view."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.formats.groups.gene_sets import read_gene_sets
from rvwarehouse.formats.groups.group_files import read_groups
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.masks import queries
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text
from rvwarehouse.wording import counted, first_few


@dataclass(frozen=True)
class Definition:
    kind: str
    text: str  # as the user gave it
    query: str
    files: Sequence[Path] = ()
    warnings: Sequence[str] = ()


def from_where(session: Session, where: str, weight: str | None) -> Definition:
    query = queries.where_query(session, where, weight)
    return Definition("where", _described(where, weight=weight), query)


def from_sql(session: Session, sql: str) -> Definition:
    return Definition("sql", sql.strip(), queries.sql_query(session, sql.strip()))


def from_group_file(session: Session, mask: str, path: Path, labels: Sequence[str]) -> Definition:
    file = read_groups(path, labels)
    text = _described(str(path.absolute()), labels=", ".join(labels))
    query = list_variants(session, mask, sites.register(session, file.rows))
    return Definition("group file", text, query, [path], file.warnings)


def list_variants(session: Session, mask: str, rows: pl.DataFrame) -> str:
    """Store rows of `gene, variant_id, weight` for a mask, and give the query that reads them."""
    listed = rows.select("gene", "variant_id", "weight").unique()
    session.append("listed_variants", listed.with_columns(mask=pl.lit(mask)))
    weight = "weight" if listed["weight"].is_not_null().any() else "1::double"
    return (
        f"select null::varchar as trait, gene, variant, {weight} as weight "
        "from internal.listed_variants join internal.sites using (variant_id) "
        f"where mask = {quote_text(mask)}"
    )


def from_gene_sets(
    session: Session, mask: str, path: Path, where: str | None, weight: str | None
) -> Definition:
    file = read_gene_sets(path)
    rows = file.rows.rename({"set": "gene_set"})
    session.append("listed_genes", rows.with_columns(mask=pl.lit(mask)))
    listed = f"(from internal.listed_genes where mask = {quote_text(mask)})"
    query = queries.gene_set_query(session, listed, where, weight)
    warnings = list(file.warnings)
    if unknown := queries.unknown_genes(session, listed):
        warnings.append(
            f"The annotations lack {len(unknown):,} of the sets' "
            f"{counted(rows['gene'].n_unique(), 'gene')}: {first_few(unknown)}"
        )
    text = _described(str(path.absolute()), where=where, weight=weight)
    return Definition("gene sets", text, query, [path], warnings)


def from_windows(
    session: Session, size: int, step: int | None, where: str | None, weight: str | None
) -> Definition:
    step = max(size // 2, 1) if step is None else step
    query = queries.window_query(session, size, step, where, weight)
    text = _described(f"{size} bases, every {step}", where=where, weight=weight)
    return Definition("windows", text, query)


def _described(main: str, **options: str | None) -> str:
    return "; ".join([main, *(f"{name}: {value}" for name, value in options.items() if value)])
