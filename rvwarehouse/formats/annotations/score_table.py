"""What CADD, REVEL and AlphaMissense share: a header, then rows of a variant and its scores."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import ReadOptions
from rvwarehouse.formats.annotations.score_lines import Layout, sift_lines
from rvwarehouse.formats.annotations.score_sites import (
    Sites,
    as_annotations,
    fields_at_sites,
    match_sites,
    reference_warnings,
)
from rvwarehouse.formats.annotations.score_values import missing_as_null, numbers
from rvwarehouse.formats.text.headers import unique_names
from rvwarehouse.formats.variants import ALLELE_COLUMNS, canonicalize
from rvwarehouse.wording import counted


@dataclass(frozen=True)
class ScoreHeader:
    path: Path
    line: int
    separator: str
    titles: list[str]  # in lower case
    quoted: bool

    def find(self, *titles: str) -> str | None:
        return next((title for title in titles if title in self.titles), None)


def find_score_header(head: Head, *needed: str) -> ScoreHeader | None:
    """The last comment or the first row, if it has the `needed` titles.

    With a gene column, the file is somebody's own annotation table that includes the scores.
    """
    for line, text in [head.last_comment, *list(head.rows.items())[:1]]:
        separator = next((mark for mark in "\t,;" if mark in text), " ")
        cells = text.replace('"', "").lstrip("# ").split(separator)
        header = ScoreHeader(
            head.path, line, separator, [c.strip().lower() for c in cells], '"' in text
        )
        is_annotation_table = header.find("gene", "symbol", "gene_symbol", "gene_name")
        if set(needed) <= set(header.titles) and not is_annotation_table:
            return header
    return None


@dataclass
class ScoreTable:
    """`scores` and `labels` give the file's title for each of our columns.

    Of several rows for one variant, that with the highest first score is kept.
    """

    header: ScoreHeader
    scores: dict[str, str]
    labels: dict[str, str] = field(default_factory=dict)
    further: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add_columns(self, options: ReadOptions, prefix: str) -> None:
        usual = self.scores | self.labels
        for asked in dict.fromkeys(column.lower() for column in options.columns):
            if asked in usual or asked in usual.values():
                continue
            if asked not in self.header.titles:
                raise UnknownNameError.among("column", asked, self.header.titles)
            [name] = unique_names([f"{prefix}_{asked}"], taken=usual | self.further)
            self.further[name] = asked

    def chunks(self, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        known = Sites(sites)
        yield self.annotations(self.at(self.read(known, ["pos"]), "pos"), known)

    def read(self, sites: Sites, positions: list[str]) -> pl.DataFrame:
        """The rows at a site by any of the columns `positions`."""
        header = self.header
        chrom = header.find("chrom", "chr")
        if chrom is None:
            raise InputError(header.path, "the header has no chromosome column", header.line)
        keys = {"chrom": chrom} | {title: title for title in (*positions, "ref", "alt")}
        titles = keys | self.scores | self.labels | self.further
        wanted = {name: header.titles.index(title) for name, title in titles.items()}
        places = tuple(wanted[title] for title in positions)
        layout = Layout(header.path, header.line, wanted["chrom"], places, header.separator)

        def sift(lines: pl.DataFrame) -> pl.DataFrame:
            if header.quoted:
                lines = lines.with_columns(pl.col("text").str.replace_all('"', "", literal=True))
            rows = fields_at_sites(layout, lines, sites, len(header.titles), wanted)
            return rows.with_columns(
                *(numbers(header.path, rows, name, title) for name, title in self.scores.items()),
                *(missing_as_null(pl.col(name)).alias(name) for name in self.labels | self.further),
                pl.col(positions).str.strip_chars().cast(pl.Int64, strict=False),
            )

        return sift_lines(layout, sites.variants, sift, self.warnings)

    def at(self, rows: pl.DataFrame, position: str) -> pl.DataFrame:
        """One row a variant, placed by the column `position`."""
        return (
            canonicalize(rows.with_columns(pos=position).drop_nulls("pos"))
            .sort(next(iter(self.scores)), descending=True, nulls_last=True, maintain_order=True)
            .unique(ALLELE_COLUMNS, keep="first")
        )

    def annotations(self, rows: pl.DataFrame, sites: Sites) -> pl.DataFrame:
        path = self.header.path
        self.warnings.extend(reference_warnings(path, rows, sites))
        matched = match_sites(rows, sites)
        if swapped := int(matched["swapped"].sum()):
            self.warnings.append(
                f"{path}: {counted(swapped, 'variant')} matched with REF and ALT swapped; "
                "the score is that of the file's change, away from the reference allele"
            )
        matched = matched.with_columns(_numeric_if_possible(matched[name]) for name in self.further)
        return as_annotations(matched, [*self.scores, *self.labels, *self.further])


def _numeric_if_possible(texts: pl.Series) -> pl.Series:
    values = texts.cast(pl.Float64, strict=False)
    return values if values.null_count() == texts.null_count() else texts
