"""Which sources lack the variants that a study has brought."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from rvwarehouse.store.session import Session
from rvwarehouse.wording import counted

_STUDIED = "select distinct variant_id from internal.scores"


@dataclass(frozen=True)
class Gap:
    """New variants that a source has no row for."""

    source: str
    n_variants: int
    refreshable: bool  # its files may hold them

    def __str__(self) -> str:
        remedy = (
            "Run `rvw annotate --refresh` to look for them in its files."
            if self.refreshable
            else "Annotate the output of `rvw export sites`, and load that with --replace."
        )
        return (
            f"The source '{self.source}' lacks {counted(self.n_variants, 'new variant')}. {remedy}"
        )


def digest(session: Session) -> str:
    """Changes whenever the set of the studies' variants does."""
    return str(session.value(f"select (count(*), bit_xor(hash(variant_id))) from ({_STUDIED})"))


def snapshot(session: Session) -> pl.DataFrame | None:
    """The studies' variants, if there is any source to compare with later."""
    annotated = session.value("select count(*) from internal.annotation_sources")
    return session.frame(_STUDIED) if annotated else None


def since(session: Session, known: pl.DataFrame | None) -> list[Gap]:
    if known is None:
        return []
    new = session.frame(_STUDIED).join(known, on="variant_id", how="anti")
    gaps = []
    for source_id, source, refreshable in session.rows(
        "select source_id, source, sites_digest is not null from internal.annotation_sources "
        "order by priority"
    ):
        lacking = session.value(
            f"select count(*) from added anti join internal.source_{source_id}_rows "
            "using (variant_id)",
            added=new,
        )
        if lacking:
            gaps.append(Gap(source, lacking, refreshable))
    return gaps


def forget_frequencies(session: Session, renamed: Mapping[str, str]) -> list[str]:
    """gnomAD's frequency of a renamed variant is the other allele's. Returns warnings."""
    warnings = []
    turned = pl.DataFrame({"variant": list(renamed.values())}, {"variant": pl.String})
    ids = "select variant_id from internal.sites semi join turned using (variant)"
    for source_id, source in session.rows(
        "select source_id, source from internal.annotation_sources where format = 'gnomad'"
    ):
        for table in (f"source_{source_id}_rows", f"source_{source_id}"):
            query = f"delete from internal.{table} where variant_id in ({ids})"
            deleted = session.value(query, turned=turned)
        if deleted:
            session.run(
                "update internal.annotation_sources set sites_digest = 'stale' "
                "where source_id = $id",
                id=source_id,
            )
            warnings.append(
                f"The source '{source}' now lacks {counted(deleted, 'renamed variant')}, whose "
                "frequencies were the other allele's. Run `rvw annotate --refresh`."
            )
    return warnings
