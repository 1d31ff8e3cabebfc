"""Where each result lies along one axis of all chromosomes."""

from dataclasses import dataclass

import polars as pl

from rvwarehouse.formats.variants import canonical_chrom

_LOCUS = r"^(?<chrom>[^:\s]+):(?<start>\d[\d_]*)(?:-(?<end>\d[\d_]*))?(?::|$)"
_HUMAN = r"^(?i)(chr)?(\d{1,2}|X|Y|MT?)$"
_GAPS = 0.15  # between chromosomes, together, as a share of the chromosomes
_NARROWEST = 0.012


@dataclass(frozen=True)
class Genome:
    """`rows` have `x` and `stripe`. `stripes` have `chrom, left, right`; a null is the unplaced."""

    rows: pl.DataFrame
    stripes: pl.DataFrame


def located(rows: pl.DataFrame, unit: str, genes: pl.DataFrame | None) -> pl.DataFrame:
    """Add `chrom, pos`: a gene's from `genes`, and a variant's or a region's by its name."""
    name = pl.col(unit)
    parts = rows.select(name.str.extract_groups(_LOCUS)).unnest(unit)
    start, end = (
        pl.col(x).str.replace_all("_", "").cast(pl.Float64, strict=False) for x in ("start", "end")
    )
    rows = rows.drop("chrom", "pos", strict=False).hstack(
        parts.select("chrom", pos=(start + end.fill_null(start)) / 2)
    )
    if unit == "variant" or genes is None:
        return rows
    # A pathway may be called GO:0006629, so a contig that is not human needs a start and an end.
    prefix = name.str.split(":").list.first()
    region = prefix.str.contains(_HUMAN) | name.str.contains(r"^\S+:[\d_]+-[\d_]+$")
    region &= pl.col("pos").is_not_null() | (name == prefix)
    return rows.join(genes, on="gene", how="left", suffix="_gene", maintain_order="left").select(
        pl.exclude("chrom", "pos", "chrom_gene", "pos_gene"),
        chrom=pl.coalesce("chrom_gene", pl.when(region).then(canonical_chrom(prefix))),
        pos=pl.coalesce("pos_gene", pl.when(region).then("pos")),
    )


def laid_out(rows: pl.DataFrame, unit: str) -> Genome:
    """Chromosomes end to end, each as wide as its results reach. On one alone, x is in Mb.

    What has no place, such as a pathway, comes last, evenly spaced in order of name.
    """
    chrom, pos = pl.col("chrom"), pl.col("pos")
    if rows["chrom"].has_nulls():
        rank = pl.when(chrom.is_null()).then(pl.col(unit)).rank("dense")
        rows = rows.with_columns(pos=pos.fill_null(rank))
    rows = rows.with_columns(pos.fill_null(pos.mean().over("chrom")).fill_null(0) / 1e6)
    order = chrom.replace({"X": "23", "Y": "24", "MT": "25"}).cast(pl.Int64, strict=False)
    stripes = (
        rows.group_by("chrom")
        .agg(first=pos.min(), span=pos.max() - pos.min(), n=pl.len())
        .sort(order, chrom, nulls_last=True)
        .with_row_index("stripe")
    )
    if stripes.height == 1 and stripes["chrom"][0] is not None:
        ends = stripes.select("chrom", left="first", right=pl.col("first") + pl.col("span"))
        return Genome(rows.with_columns(x=pos, stripe=0), ends)
    span, width = pl.col("span"), pl.col("width")
    placed = pl.when(chrom.is_not_null()).then(span)
    by_count = (pl.col("n") / pl.col("n").sum()).clip(0.06)
    stripes = stripes.with_columns(
        width=pl.coalesce(placed / placed.sum().clip(1e-9), by_count).clip(_NARROWEST)
    ).with_columns(
        right=(width + _GAPS / pl.len()).cum_sum(),
        left=(width + _GAPS / pl.len()).cum_sum() - width,
    )
    along = ((pos - pl.col("first")) / span).fill_nan(0.5)
    rows = rows.join(stripes, on="chrom", nulls_equal=True, maintain_order="left").select(
        *rows.columns, "stripe", x=pl.col("left") + along * width
    )
    return Genome(rows, stripes.select("chrom", "left", "right"))
