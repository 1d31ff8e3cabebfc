"""Groups that are no genes: the genes of a pathway together, or the variants of a window."""

from pathlib import Path

import polars as pl

from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.formats.groups.gene_sets import read_gene_sets
from rvwarehouse.store.fetch import lookup
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session


def gene_sets(session: Session, path: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `set, gene` that the warehouse knows; and each set, as `gene`, with a `remark`."""
    file = read_gene_sets(path)
    known = lookup.gene_names(session)
    rows = file.rows.with_columns(
        pl.col("gene")
        .str.to_uppercase()
        .str.replace(r"^(ENS\w+)\.\d+$", "$1")
        .replace_strict(known, default=None, return_dtype=pl.String)
    )
    unknown = pl.col("gene").null_count()
    sets = rows.group_by("set", maintain_order=True).agg(
        remark=join_notes(
            pl.when(unknown > 0).then(pl.format("{} of {} genes unknown", unknown, pl.len())),
            *map(pl.lit, file.warnings),
        )
    )
    return rows.drop_nulls("gene").unique(), sets.rename({"set": "gene"})


def by_set(listed: pl.DataFrame, memberships: pl.DataFrame) -> pl.DataFrame:
    """Genes' candidates under the names of their sets. One in two genes has its larger weight."""
    return (
        listed.join(memberships, on="gene")
        .with_columns(gene="set")
        .sort("weight", descending=True, nulls_last=True)
        .unique(["gene", "mask", "variant_id"], keep="first")
        .drop("set")
    )


def by_window(listed: pl.DataFrame, width: int, step: int) -> pl.DataFrame:
    """Each variant in all its windows, in order of position. Windows start at 1, 1 + step, ..."""
    offset, number = sites.position_of(pl.col("variant_id")) - 1, pl.col("number")
    first = ((offset - width) // step + 1).clip(lower_bound=0)
    chrom = pl.col("variant").str.replace(r"(:[^:]*){3}$", "")
    return (
        listed.drop("gene")
        .drop_nulls("variant_id")
        .unique()
        .with_columns(number=pl.int_ranges(first, offset // step + 1))
        .explode("number")
        .drop_nulls("number")
        .sort(sites.contig_of(pl.col("variant_id")), number)
        .with_columns(gene=pl.format("{}:{}-{}", chrom, number * step + 1, number * step + width))
        .drop("number")
    )
