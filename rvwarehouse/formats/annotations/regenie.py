"""The annotation file of regenie and REMETA: a variant, a gene and a label, with no header."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Head, Reading
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.genetic_columns import NOT_A_VARIANT, VARIANT_ALIASES
from rvwarehouse.formats.headers import fold
from rvwarehouse.formats.variants import ALLELE_COLUMNS, parse_variants

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|NA")
_NAME_AND_ID = r"^(.+)\((ENS[A-Z]*G[\d.]+)\)$"  # as in UK Biobank's files


def read_regenie(path: Path, head: Head, options: ReadOptions) -> AnnotationFile | None:
    first = head.first.split()
    if len(first) < 3 or any(map(_is_header, head.comments[-1:])):
        return None
    positions = parse_variants(first[:2])["pos"]
    if positions[1] is not None or (positions[0] is None and not re.fullmatch(r"rs\d+", first[0])):
        return None
    names = _layout(first, positions[0])

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for lines in reading.lines():
            text = pl.col("text").str.strip_chars().str.replace_all(r"\s+", "\t")
            cells = reading.cells(lines.with_columns(text), names)
            rows = cells.hstack(parse_variants(cells["id"]))
            is_bases = pl.concat_str("ref", "alt").str.contains(r"^[ACGTN]+(\*|<.+>)?$")
            reading.reject(rows, ~is_bases.fill_null(False), NOT_A_VARIANT, pl.col("id"))
            again = pl.col("label").n_unique().over(*ALLELE_COLUMNS, "gene") > 1
            cause = "a variant has several labels in one gene; the most severe is kept"
            reading.count(rows.filter(again), cause)
            yield rows.drop("id", "own_chrom", "own_pos", strict=False).with_columns(
                gene=pl.col("gene").str.replace(_NAME_AND_ID, "$1"),
                gene_id=pl.coalesce(
                    pl.col("gene").str.extract(_NAME_AND_ID, 2),
                    pl.col("gene").str.extract(r"^(ENS[A-Z]*G[\d.]+)$"),
                ),
            )

    return annotation_file("regenie", path, parse, options)


def _is_header(comment: str) -> bool:
    """Whether a comment names a table's columns, as `#variant gene consequence` does."""
    names = ("variant", *VARIANT_ALIASES["variant"])
    return fold(comment.lstrip("# ").partition("\t")[0].partition(" ")[0]) in map(fold, names)


def _layout(first: list[str], pos: int | None) -> list[str]:
    """Further columns are a domain before the label, weights after it, or REMETA's position."""
    chrom = re.split(r"[:_-]", first[0])[0].removeprefix("chr")
    if len(first) == 5 and first[3].removeprefix("chr") == chrom and first[4] == str(pos):
        return ["id", "gene", "label", "own_chrom", "own_pos"]
    has_domain = len(first) > 3 and not _NUMBER.fullmatch(first[3])
    names = ["id", "gene", "domain", "label"] if has_domain else ["id", "gene", "label"]
    # Weights are named by their column, which is how regenie's --weights-col picks one.
    return [*names, *(f"weight_{column + 1}" for column in range(len(names), len(first)))]
