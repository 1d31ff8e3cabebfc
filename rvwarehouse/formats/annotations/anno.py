"""The ANNO and ANNOFULL of ANNO and TabAnno, which a VCF's header need not declare."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.formats.annotations import info_vcf
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.build_names import header_build

_ITEM = r"^(?:(?<gene>[^/:]+)(?:/(?<transcript>[^:]*))?:[+-]:)?(?<label>.+)$"


def read_anno(head: Head, options: ReadOptions) -> AnnotationFile | None:
    declared = info_vcf.info_descriptions(head).keys() & {"ANNO", "ANNOFULL"}
    if not declared and not re.search(r"[\t;]ANNO(FULL)?=", head.first):
        return None
    return annotation_file(
        "anno", head.path, _parse, options, build=header_build(head.comments.values())
    )


def _parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
    full, top = pl.col("full"), pl.col("top")
    for records in info_vcf.records(reading):
        cause = "ANNO describes a record's first ALT, so its other ALTs have no annotation"
        reading.count(records.filter(pl.col("alts").list.len() > 1), cause)
        tags = records.select(
            "line", full=info_vcf.info_value("ANNOFULL"), top=info_vcf.info_value("ANNO")
        )
        tags = reading.leave_out(tags, full.is_null() & top.is_null(), "the record has no ANNO")
        cause = "without ANNOFULL only the top type is known, and it can hide a splice site"
        reading.count(tags.filter(full.is_null()), cause)
        entries = pl.concat(
            [
                _by_transcript(tags.filter(full.is_not_null())),
                _by_gene(tags.filter(full.is_null())),
            ],
            how="diagonal",
        )
        yield info_vcf.with_variants(reading, records, entries.with_columns(alt_index=0))


def _by_transcript(tags: pl.DataFrame) -> pl.DataFrame:
    items = tags.select("line", item=pl.col("full").str.split("|")).explode("item")
    return items.select(
        "line",
        pl.col("item").str.replace_all(r"\([^)]*\)", "").str.extract_groups(_ITEM),
        protein_position=pl.col("item").str.extract(r":Codon(\d+)/").cast(pl.Int64, strict=False),
    ).unnest("item")


def _by_gene(tags: pl.DataFrame) -> pl.DataFrame:
    parts = pl.col("top").str.splitn(":", 2)
    return tags.select("line", label=parts.struct[0], gene=parts.struct[1].str.split("|")).explode(
        "gene"
    )
