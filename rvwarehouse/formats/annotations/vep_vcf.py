"""VEP's VCF output, under whatever INFO key."""

from collections.abc import Iterator

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations import info_vcf, vep_fields
from rvwarehouse.formats.annotations.allele_matching import match_alleles
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.annotations.vep_fields import raw_name
from rvwarehouse.formats.build_names import header_build


def read_vep_vcf(head: Head, options: ReadOptions) -> AnnotationFile | None:
    formats = {
        key: text.partition("Format:")[2].strip(" '").split("|")
        for key, text in info_vcf.info_descriptions(head).items()
        if "Format:" in text and ("VEP" in text or "Allele|" in text)
    }
    if not formats:
        return None
    key, fields = next(iter(formats.items()))
    fields = vep_fields.distinct(fields)
    if cause := vep_fields.missing_fields(fields, *([] if "ALLELE_NUM" in fields else ["Allele"])):
        raise InputError(head.path, cause)

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for records in info_vcf.records(reading, key):
            entries = info_vcf.entries(reading, records, key, list(map(raw_name, fields)))
            allele, number = (
                pl.col(raw_name(name)) if name in fields else pl.lit(None, pl.String)
                for name in ("Allele", "ALLELE_NUM")
            )
            entries = entries.select(
                "line",
                *vep_fields.vep_columns(reading, entries, fields, options),
                allele=allele,
                allele_num=number.cast(pl.Int64, strict=False),
            )
            entries = match_alleles(reading, records, entries, cuts_anchor=True)
            yield info_vcf.with_variants(reading, records, entries)

    return annotation_file(
        "vep",
        head.path,
        parse,
        options,
        release=vep_fields.vep_release(head),
        build=vep_fields.vep_build(head) or header_build(head.comments.values()),
        warnings=[f"VEP's {key} is read, and not {other}" for other in formats if other != key],
    )
