"""Frequencies from the sites VCFs of gnomAD v2 to v4."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.errors import UnknownNameError
from rvwarehouse.formats.annotations.gnomad_header import (
    VCF_WIDTH,
    GnomadHeader,
    InfoField,
    read_gnomad_header,
)
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_lines import Layout, sift_lines
from rvwarehouse.formats.annotations.score_sites import (
    Sites,
    as_annotations,
    fields_at_sites,
    match_sites,
    reference_warnings,
)
from rvwarehouse.formats.annotations.score_values import missing_as_null, numbers, refuse_first
from rvwarehouse.formats.text.headers import unique_names
from rvwarehouse.formats.variants import ALLELE_COLUMNS, canonicalize, is_single_base
from rvwarehouse.wording import counted

_USUAL = ("gnomad_af", "gnomad_ac", "gnomad_an", "gnomad_af_grpmax", "gnomad_filter")
_VCF_FIELDS = {"chrom": 0, "pos": 1, "id": 2, "ref": 3, "alt": 4, "gnomad_filter": 6, "info": 7}
_GROUPS = ("afr", "amr", "eas", "nfe", "sas")  # those that every release's maximum covers
_NUMERIC: dict[str, type[pl.DataType]] = {"Integer": pl.Int64, "Float": pl.Float64}


def read_gnomad(head: Head, options: ReadOptions) -> AnnotationFile | None:
    header = read_gnomad_header(head)
    if header is None:
        return None
    reader = _Reader(head.path, header, options)
    return AnnotationFile(
        "gnomad",
        reader.chunks,
        release=header.release,
        build=header.build,
        follows_sites=True,
        warnings=reader.warnings,
    )


class _Reader:
    def __init__(self, path: Path, header: GnomadHeader, options: ReadOptions) -> None:
        self.path, self.layout = path, Layout(path, header.line, chrom=0, positions=(1,))
        self.warnings: list[str] = []
        declared, suffix = header.fields, header.suffix
        usual = {
            "gnomad_af": InfoField(declared[f"af{suffix}"].key, "A", "Float"),
            "gnomad_ac": InfoField(declared[f"ac{suffix}"].key, "A", "Integer"),
            "gnomad_an": declared[f"an{suffix}"],
            "gnomad_af_grpmax": header.group_maximum() or InfoField("AF_grpmax", "A", "Float"),
            "allele_filter": InfoField("AS_FilterStatus", "A", "String"),
        }
        if header.group_maximum() is None:
            self.warnings.append(f"{path}: no popmax or grpmax, so gnomad_af_grpmax is NULL")
        keys = (f"af{suffix}_{group}" for group in _GROUPS)
        self.groups = {f"_{key}": declared[key] for key in keys if key in declared}
        self.further = _further_fields(header, options)
        self.fields = usual | self.groups | self.further

    def chunks(self, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        known = Sites(sites)
        rows = sift_lines(
            self.layout, known.variants, lambda lines: self._alleles(lines, known), self.warnings
        )
        # Exomes and genomes joined into one file repeat variants; the larger sample stands.
        rows = rows.sort("gnomad_an", descending=True, nulls_last=True, maintain_order=True)
        rows = rows.unique(ALLELE_COLUMNS, keep="first")
        self.warnings.extend(reference_warnings(self.path, rows, known))
        matched = self._turn_swapped(match_sites(rows, known), rows)
        yield as_annotations(matched, [*_USUAL, *self.further])

    def _alleles(self, lines: pl.DataFrame, sites: Sites) -> pl.DataFrame:
        """A row for each ALT of the records at a site's position."""
        records = fields_at_sites(self.layout, lines, sites, VCF_WIDTH, _VCF_FIELDS)
        alleles = pl.col("alleles")
        rows = (
            records.with_columns(info=";" + pl.col("info") + ";", alt=pl.col("alt").str.split(","))
            .with_columns(**{name: _info(field) for name, field in self.fields.items()})
            .drop("info")
            .with_columns(alleles=pl.col("alt").list.len())
            .with_columns(allele=pl.int_ranges(alleles))
            .explode("alt", "allele")
        )
        ids = pl.col("id").str.extract_all(r"rs\d+")
        own_filter = pl.col("allele_filter").str.replace_all("|", ";", literal=True)
        shared_filter = missing_as_null(pl.col("gnomad_filter"))
        rows = rows.with_columns(self._values(rows, *item) for item in self.fields.items())
        rows = rows.with_columns(
            # Several IDs on a multi-allelic row are in no stated order.
            rsid=pl.when((alleles == 1) | (ids.list.len() == 1)).then(ids.list.first()),
            # In v2.0 a row passes if any of its alleles does.
            gnomad_filter=pl.when(shared_filter == "PASS", own_filter.is_not_null())
            .then(own_filter)
            .otherwise(shared_filter),
            pos=pl.col("pos").str.strip_chars(),
        )
        return canonicalize(rows.drop("line", "id", "alleles", "allele", "allele_filter"))

    def _values(self, rows: pl.DataFrame, name: str, field: InfoField) -> pl.Series:
        if field.type == "Flag":
            return rows[name]
        text = missing_as_null(pl.col(name))
        if field.number in ("A", "R"):
            items, skipped = text.str.split(","), int(field.number == "R")
            cause = pl.format(
                "{} has {} values for {} ALT", pl.lit(field.key), items.list.len(), "alleles"
            )
            refuse_first(self.path, rows, items.list.len() != pl.col("alleles") + skipped, cause)
            text = missing_as_null(items.list.get(pl.col("allele") + skipped, null_on_oob=True))
        rows = rows.select("line", text.alias(name))
        if field.type in _NUMERIC and field.number in ("A", "R", "1"):
            return numbers(self.path, rows, name, field.key, _NUMERIC[field.type])
        return rows[name]

    def _turn_swapped(self, matched: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Where the warehouse's ALT is gnomAD's REF, it has what all other bases there leave."""
        swapped = matched.filter("swapped")
        if swapped.is_empty():
            return matched
        summed = pl.col("gnomad_ac", *self.groups)
        others = (
            rows.filter(is_single_base())
            .group_by("chrom", "pos", pl.col("ref").alias("alt"))
            .agg(pl.when(summed.count() > 0).then(summed.sum()).name.keep())
        )
        called = pl.col("gnomad_an")
        count = (called - pl.col("gnomad_ac")).clip(0)
        in_groups = [(1 - pl.col(name)).clip(0) for name in self.groups]
        of_alt = [name for name, field in self.further.items() if field.number in ("A", "R")]
        turned = (
            swapped.drop("gnomad_ac", *self.groups)
            .join(others, on=["chrom", "pos", "alt"])
            .with_columns(
                *(pl.lit(None, matched.schema[name]).alias(name) for name in of_alt),
                gnomad_ac=count,
                gnomad_af=pl.when(called > 0).then(count / called),
                gnomad_af_grpmax=pl.max_horizontal(pl.lit(None, pl.Float64), *in_groups),
            )
        )
        unknown = of_alt if self.groups else ["gnomad_af_grpmax", *of_alt]
        self.warnings.append(
            f"{self.path}: {counted(len(swapped), 'variant')} matched with REF and ALT swapped; "
            "frequencies are those of the warehouse's ALT"
            + (f", with NULL in {', '.join(unknown)}" if unknown else "")
        )
        both = [matched.filter(~pl.col("swapped")), turned.select(matched.columns)]
        return pl.concat(both).sort(ALLELE_COLUMNS)


def _further_fields(header: GnomadHeader, options: ReadOptions) -> dict[str, InfoField]:
    further: dict[str, InfoField] = {}
    for asked in options.columns:
        key = asked.lower().removeprefix("gnomad_")
        if f"gnomad_{key}" in _USUAL:
            continue
        if key not in header.fields:
            keys = (field.key for field in header.fields.values())
            raise UnknownNameError.among("INFO field", asked, keys)
        if header.fields[key] not in further.values():
            [name] = unique_names([f"gnomad_{key}"], taken=[*_USUAL, *further])
            further[name] = header.fields[key]
    return further


def _info(field: InfoField) -> pl.Expr:
    """A field's text, from an INFO that begins and ends with a semicolon."""
    if field.type == "Flag":
        return pl.col("info").str.contains(f";{field.key};", literal=True)
    return pl.col("info").str.extract(f";{re.escape(field.key)}=([^;]*)")
