"""SnpEff's ANN."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.formats.annotations import info_vcf
from rvwarehouse.formats.annotations.allele_matching import match_alleles
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading, nonempty
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.build_names import build_named_in, header_build

_FIELDS = [
    "allele", "label", "impact", "gene", "gene_id", "feature_type", "feature", "biotype", "rank",
    "hgvsc", "hgvsp", "cdna_position", "cds_position", "protein_position", "distance", "messages",
]  # fmt: skip


def read_snpeff(head: Head, options: ReadOptions) -> AnnotationFile | None:
    described = info_vcf.info_descriptions(head)
    if "Annotation_Impact" not in described.get("ANN", ""):
        return None
    gene_tags: list[str] = [key for key in ("LOF", "NMD") if key in described]

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for records in info_vcf.records(reading, "ANN"):
            entries = info_vcf.entries(reading, records, "ANN", _FIELDS)
            entries = entries.with_columns(nonempty(pl.col(_FIELDS)))
            cause = "entries that compare two alleles, as in cancer mode, are left out"
            entries = reading.leave_out(entries, pl.col("allele").str.contains(".-."), cause)
            tags = records.select("line", *(info_vcf.info_value(k).alias(k) for k in gene_tags))
            entries = entries.join(tags, on="line", maintain_order="left")
            entries = entries.select(_columns(gene_tags, every=bool(options.columns)))
            entries = match_alleles(reading, records, entries, cuts_anchor=False)
            yield info_vcf.with_variants(reading, records, entries)

    version = re.search(r'="?([^\s"]+)', head.starting("##SnpEffVersion"))
    build = header_build(head.comments.values()) or build_named_in(head.starting("##SnpEffCmd"))
    release = version[1] if version else None
    return annotation_file("snpeff", head.path, parse, options, release=release, build=build)


def _columns(gene_tags: list[str], every: bool) -> list[pl.Expr]:
    # An intergenic entry names the genes on either side.
    in_gene = pl.col("feature_type").ne_missing("intergenic_region")
    # LOF and NMD name a gene but no allele, so they go only to entries that could have caused them.
    tags = (
        (
            pl.col(key).str.contains("(" + pl.col("gene") + "|", literal=True)
            & (pl.col("impact") == "HIGH")
        )
        .fill_null(False)
        .alias(f"snpeff_{key.lower()}")
        for key in gene_tags
    )
    return [
        pl.col("line", "allele", "label", "impact", "biotype", "hgvsp", "distance", "messages"),
        pl.lit(None, pl.Int64).alias("allele_num"),
        pl.when(in_gene).then(pl.col("gene", "gene_id")),
        pl.when(pl.col("feature_type") == "transcript").then("feature").alias("transcript"),
        pl.col("protein_position").str.extract(r"^(\d+)").cast(pl.Int64, strict=False),
        *tags,
        *([pl.col("rank", "hgvsc", "cdna_position", "cds_position")] if every else []),
    ]
