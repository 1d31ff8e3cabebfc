"""The BCSQ of `bcftools csq`."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.formats.annotations import info_vcf
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading, nonempty
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.build_names import header_build

_FIELDS = ["label", "gene", "transcript", "biotype", "strand", "amino_acid_change", "dna_change"]
_HAPLOTYPES = (
    "bcftools csq ran without --local-csq, so a consequence may be that of several variants "
    "together, and overlapping variants may have none; run it again with --local-csq"
)


def read_bcftools_csq(head: Head, options: ReadOptions) -> AnnotationFile | None:
    described = info_vcf.info_descriptions(head)
    key = next((key for key, text in described.items() if "BCFtools/csq" in text), None)
    if key is None:
        return None
    version = re.search(r"=([\d.]+)", head.starting("##bcftools/csqVersion"))
    return annotation_file(
        "bcftools-csq",
        head.path,
        lambda reading, sites: csq_rows(reading, key),
        options,
        release=version[1] if version else None,
        build=header_build(head.comments.values()),
        warnings=[_HAPLOTYPES] if described[key].startswith("Haplotype") else [],
    )


def csq_rows(reading: Reading, key: str) -> Iterator[pl.DataFrame]:
    """A record outside every transcript has no entry, and gets a row with no gene."""
    for records in info_vcf.records(reading):
        entry = info_vcf.info_value(key).str.split(",").alias("entry")
        entries = records.select("line", "pos", "ref", "alts", entry).explode("entry")
        parts = pl.col("entry").str.splitn("|", len(_FIELDS)).struct.rename_fields(_FIELDS)
        entries = (
            entries.with_columns(parts).unnest("entry").with_columns(nonempty(pl.col(_FIELDS)))
        )
        is_joint = pl.col("label").str.starts_with("@") | pl.col("dna_change").str.contains(r"\+")
        cause = "consequences of several variants together are left out"
        entries = reading.leave_out(entries, is_joint, cause)
        is_cut = pl.col("label").is_not_null() & pl.col("biotype").is_null()
        reading.reject(entries, is_cut, f"the {key} entry {{}} is cut short", pl.col("label"))
        entries = _with_alt_index(reading, entries).select(
            "line",
            "alt_index",
            "label",
            "gene",
            "transcript",
            "biotype",
            protein_position=pl.col("amino_acid_change")
            .str.extract(r"^(\d+)")
            .cast(pl.Int64, strict=False),
        )
        yield info_vcf.with_variants(reading, records, entries)


def _with_alt_index(reading: Reading, entries: pl.DataFrame) -> pl.DataFrame:
    """Only coding entries name their allele. Others hold for every substitution of one base."""
    alts, change = pl.col("alts"), pl.col("dna_change")
    lengths = alts.list.eval(pl.element().str.len_bytes())
    alike = (pl.col("ref").str.len_bytes() == 1) & (lengths.list.max() == 1)
    for_all = (alts.list.len() == 1) | (change.is_null() & (alike | pl.col("label").is_null()))
    entries = entries.with_row_index().with_columns(
        for_all=for_all, alt_index=pl.int_ranges(alts.list.len())
    )
    pairs = entries.explode("alt_index")
    spelled = pl.format("{}{}>{}", "pos", "ref", alts.list.get("alt_index"))
    pairs = pairs.filter(pl.col("for_all") | (change == spelled))
    cause = (
        "entries that do not say which ALT they are about are left out; split the records with "
        "`bcftools norm -m-` and annotate them again"
    )
    reading.count(entries.join(pairs, on="index", how="anti"), cause)
    return pairs
