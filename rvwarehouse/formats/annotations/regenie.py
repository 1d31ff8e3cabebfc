"""The annotation file of regenie and REMETA: a variant, a gene and a label, with no header."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.reading import Reading
from rvwarehouse.formats.annotations.rows import annotation_file
from rvwarehouse.formats.genetic_columns import NAME_AND_ID, NOT_A_VARIANT, VARIANT_COLUMNS
from rvwarehouse.formats.groups.regenie_labels import Start, find_start, label_tables
from rvwarehouse.formats.text.decoding import Text
from rvwarehouse.formats.text.headers import content_lines, is_comment
from rvwarehouse.formats.variants import ALLELE_COLUMNS, parse_variants


def read_regenie(path: Path, head: Text, options: ReadOptions) -> AnnotationFile | None:
    if not _is_regenie(head):
        return None

    def parse(reading: Reading, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for table in label_tables(path):
            file.warnings.extend(each for each in table.warnings if each not in file.warnings)
            rows = table.cells.hstack([table.lines, *parse_variants(table.cells["id"])])
            is_bases = pl.concat_str("ref", "alt").str.contains(r"^[ACGTN]+(\*|<.+>)?$")
            reading.reject(rows, ~is_bases.fill_null(False), NOT_A_VARIANT, pl.col("id"))
            again = pl.col("label").n_unique().over(*ALLELE_COLUMNS, "gene") > 1
            cause = "a variant has several labels in one gene; the most severe is kept"
            reading.count(rows.filter(again), cause)
            yield rows.drop("id", "own_chrom", "own_pos", strict=False).with_columns(
                gene=pl.col("gene").str.replace(NAME_AND_ID, "$1"),
                gene_id=pl.coalesce(
                    pl.col("gene").str.extract(NAME_AND_ID, 2),
                    pl.col("gene").str.extract(r"^(ENS[A-Z]*G[\d.]+)$"),
                ),
            )

    file = annotation_file("regenie", path, parse, options)
    return file


def _is_regenie(head: Text) -> bool:
    start = find_start(head)
    if start is None or len(start.fields) < 3 or parse_variants(start.fields[1:2])["pos"].count():
        return False
    return not any(_is_header(line, start) for _, line in content_lines(start.above.encode()))


def _is_header(line: str, start: Start) -> bool:
    """Whether a line above the rows names a table's columns, and is no mere title or comment."""
    titles = start.split(line.lstrip("# "))
    if VARIANT_COLUMNS.are_in(titles[:1]) or len(VARIANT_COLUMNS.locate(titles)) >= len(
        ALLELE_COLUMNS
    ):
        return True
    return not is_comment(line) and len(titles) == len(start.fields)  # in other words than ours
