"""VEP's default and --tab output."""

import re
from collections.abc import Iterator

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations import vep_fields
from rvwarehouse.formats.annotations.anchoring import open_anchors
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading, nonempty
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.annotations.vep_fields import raw_name

_LOCATION = r"^(?<chrom>.+):(?<start>[0-9]{1,10})(?:-(?<end>[0-9]{1,10}))?$"
# An ID such as `1:100:GAC:G`, or the `1_100_GAC/G/GT` that VEP makes for a record with none.
_RECORD = (
    r"[:_-](?<record_pos>[0-9]{1,10})[:_-](?<record_ref>[ACGTN]+)"
    r"[:_/-](?<record_alts>[ACGTN*/,-]+)$"
)


def read_vep_text(head: Head, options: ReadOptions) -> AnnotationFile | None:
    _, header = head.last_comment
    titles = header.removeprefix("#").split("\t")
    is_vep = head.starting("## ENSEMBL VARIANT EFFECT") or titles[0] == "Uploaded_variation"
    if not is_vep or len(titles) < 2:
        return None
    titles = vep_fields.distinct(titles)
    keys = [key for key in _extra_keys(head) if key not in titles] if "Extra" in titles else []
    fields = [*titles, *keys]
    if cause := vep_fields.missing_fields(fields, "Location", "Allele"):
        raise InputError(head.path, cause)

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        with open_anchors(sites, options.fasta) as anchors:
            for lines in reading.lines(titles=f"#{titles[0]}\t"):
                cells = reading.cells(lines, list(map(raw_name, titles)))
                if "Extra" in titles:
                    cells = _with_extra(reading, cells, keys, fields)
                rows = _alleles(reading, cells, fields).hstack(
                    cells.select(vep_fields.vep_columns(reading, cells, fields, options))
                )
                yield anchors.place(reading, rows)

    return annotation_file(
        "vep",
        head.path,
        parse,
        options,
        release=vep_fields.vep_release(head),
        build=vep_fields.vep_build(head),
        follows_sites=True,
    )


def _extra_keys(head: Head) -> list[str]:
    """The keys that the header describes or, if it has been cut off, those that occur."""
    if start := head.starting("## Extra column keys"):
        comments = list(head.comments.values())
        described = comments[comments.index(start) + 1 :]
        matches = (re.match(r"## (\S+) : ", line) for line in described)
        return list(dict.fromkeys(match[1] for match in matches if match))
    keys: dict[str, None] = {}
    for lines in Reading(head.path).lines():
        found = lines["text"].str.extract_all(r"[\t;][^\t;=]+=").explode().drop_nulls()
        keys.update(dict.fromkeys(key[1:-1] for key in found.unique(maintain_order=True)))
    return list(keys)


def _with_extra(
    reading: Reading, cells: pl.DataFrame, keys: list[str], fields: list[str]
) -> pl.DataFrame:
    pair = pl.col(raw_name("Extra")).str.split(";").alias("pair")
    pairs = (
        cells.select(pair, "line").with_row_index().explode("pair").filter(pl.col("pair") != "-")
    )
    pairs = pairs.with_columns(
        pl.col("pair").str.splitn("=", 2).struct.rename_fields(["key", "value"])
    ).unnest("pair")
    for (key,), rows in pairs.filter(~pl.col("key").is_in(fields)).group_by("key"):
        reading.count(rows, f"{key!r} in Extra is left out, as the header does not describe it")
    by_key = pairs.partition_by("key", as_dict=True)
    columns = []
    for key in keys:
        column = pl.repeat(None, cells.height, dtype=pl.String, eager=True).alias(raw_name(key))
        rows = by_key.get((key,), pairs.clear())
        columns.append(column.scatter(rows["index"], rows["value"]) if rows.height else column)
    return cells.with_columns(columns)


def _alleles(reading: Reading, cells: pl.DataFrame, fields: list[str]) -> pl.DataFrame:
    """The columns that `Anchors.place` takes, and `rsid`."""
    location, allele, name, ref = (
        pl.col(raw_name(field)) if field in fields else pl.lit(None, pl.String)
        for field in ("Location", "Allele", "Uploaded_variation", "REF_ALLELE")
    )
    cause = "{} is not a location such as 1:100 or 1:100-102"
    reading.reject(cells, ~location.str.contains(_LOCATION), cause, location)
    rows = cells.select(
        "line",
        location.str.extract_groups(_LOCATION).alias("location"),
        name.str.extract_groups(_RECORD).alias("record"),
        # A structural variant's class, such as `deletion`, stays in lower case.
        alt=allele.replace("-", ""),
        ref=nonempty(ref).replace("-", ""),
        rsid=name.str.extract(r"^(rs\d+)$"),
        is_insertion=(ref == "-") | name.str.contains(r"_-/"),
    ).unnest("location", "record")
    start, end = pl.col("start").cast(pl.Int64), pl.coalesce("end", "start").cast(pl.Int64)
    # An insertion is located by its two neighbours, and so looks like a change of two bases.
    two_bases = (end == start + 1) & (pl.col("alt") != "")
    return rows.with_columns(
        pl.col("record_pos").cast(pl.Int64),
        pl.col("record_alts").str.replace_all("/", ",", literal=True),
        start=start + (two_bases & pl.col("is_insertion").fill_null(False)).cast(pl.Int64),
        ref=pl.when(two_bases & pl.col("is_insertion")).then(pl.lit("")).otherwise("ref"),
        length=pl.when(two_bases & pl.col("is_insertion")).then(0).otherwise(end - start + 1),
        may_insert=two_bases & pl.col("ref").is_null() & ~pl.col("is_insertion").fill_null(False),
    ).drop("end", "is_insertion")
