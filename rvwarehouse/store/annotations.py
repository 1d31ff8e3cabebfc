"""Load and remove sources of annotations. The caller holds the transaction."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.annotations import AnnotationFile
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.consequences import SEVERITY
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.store import masks, names, sites, views
from rvwarehouse.store.session import Session, now

_CONSEQUENCE_COLUMNS = ["gene_id", "consequence", "label", "loftee"]


@dataclass(frozen=True)
class AnnotationReport:
    """What became of one annotation file."""

    source: str
    format: str
    variants: int
    genes: int
    matched: int  # of the studies' variants
    studied: int  # all the studies' variants
    columns: list[str]  # that `annotations` gained
    warnings: list[str]


def source_ids(session: Session) -> dict[str, int]:
    return dict(session.rows("select source, source_id from internal.annotation_sources"))


def load_source(
    session: Session, file: AnnotationFile, path: Path, *, source: str, replace: bool
) -> AnnotationReport:
    known = source_ids(session)
    names.check_new("source", source, known)
    if source in known and not replace:
        raise WarehouseError(
            f"The annotation source '{source}' exists. Give --replace to load it anew, "
            "or --source to load this file beside it."
        )
    # A replaced source keeps its place, so that no column changes its name.
    source_id = known.get(source) or session.next_id("annotation_sources", "source_id")
    owners_before = views.rebuild_annotations(session)
    _delete(session, source_id)

    rows = sites.register(session, pl.concat(file.chunks(pl.DataFrame()))).drop(ALLELE_COLUMNS)
    has_genes = rows["gene"].is_not_null().any()
    _store_rows(session, source_id, rows, has_genes)
    session.insert(
        "annotation_sources",
        source_id=source_id,
        source=source,
        format=file.format,
        release=file.release,
        path=str(path.absolute()),
        sha256=sha256_of(path),
        priority=source_id,
        has_genes=has_genes,
        n_variants=rows["variant_id"].n_unique(),
        loaded_at=now(),
    )
    owners = views.rebuild_annotations(session)
    masks.check_all_bind(session, f"Loading '{source}'")
    moved = _moved_columns(owners_before, owners)
    [(matched, studied)] = session.rows(
        "select count(*) filter (variant_id in (from loaded)), count(*) "
        "from (select distinct variant_id from internal.scores)",
        loaded=rows.select("variant_id"),
    )
    return AnnotationReport(
        source=source,
        format=file.format,
        variants=rows["variant_id"].n_unique(),
        genes=rows["gene"].drop_nulls().n_unique(),
        matched=matched,
        studied=studied,
        columns=[column for column, owner in owners.items() if owner == source],
        warnings=[*file.warnings, *moved],
    )


def remove_source(session: Session, source: str) -> list[str]:
    """Returns warnings."""
    known = source_ids(session)
    owners_before = views.rebuild_annotations(session)
    _delete(session, known[names.resolve_one("annotation source", source, known)])
    owners = views.rebuild_annotations(session)
    masks.check_all_bind(session, f"Removing '{source}'")
    return _moved_columns(owners_before, owners)


def _moved_columns(before: dict[str, str], after: dict[str, str]) -> list[str]:
    """A clashing name passes from one source to another, and takes the masks that read it along."""
    return [
        f"The column {column} now comes from '{after[column]}', not '{owner}', in masks too."
        for column, owner in before.items()
        if after.get(column, owner) != owner
    ]


def _store_rows(session: Session, source_id: int, rows: pl.DataFrame, has_genes: bool) -> None:
    rows = rows.with_columns(source_id=source_id)
    session.append("rsids", rows.select("variant_id", "rsid", "source_id").drop_nulls().unique())
    keys = ["variant_id", "gene"] if has_genes else ["variant_id"]
    severity = pl.col("consequence").replace_strict(SEVERITY, range(len(SEVERITY)), default=None)
    worst = rows.sort(
        *keys, severity, pl.col("loftee").eq_missing("LC"), pl.exclude(keys), nulls_last=True
    ).unique(keys, keep="first", maintain_order=True)
    session.append(
        "consequences",
        worst.select("source_id", "variant_id", "gene", *_CONSEQUENCE_COLUMNS).drop_nulls("gene"),
    )
    own = pl.exclude("source_id", "variant_id", "gene", "transcript", "rsid", *_CONSEQUENCE_COLUMNS)
    session.run(
        f"create table internal.source_{source_id} as from own", own=worst.select(*keys, own)
    )


def _delete(session: Session, source_id: int) -> None:
    session.run(f"drop table if exists internal.source_{source_id}")
    for table in ("consequences", "rsids", "annotation_sources"):
        session.run(f"delete from internal.{table} where source_id = $id", id=source_id)
