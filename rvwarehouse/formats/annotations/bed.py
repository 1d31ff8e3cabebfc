"""BED regions, such as domains and enhancers: each variant gets those that its REF overlaps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_lines import (
    Head,
    Layout,
    missing_as_null,
    numbers,
    positions,
    refuse_first,
    sift_lines,
)
from rvwarehouse.formats.annotations.score_sites import Sites, as_annotations
from rvwarehouse.formats.variants import canonical_chrom

_PLINK_MAGIC = b"\x6c\x1b\x01"
_REGION = re.compile(r"[\w.-]+\s+\d+\s+\d+(\s|$)")
_TITLES = re.compile(r"(chr|seqname)\w*\s+\w*start\s+\w*(end|stop)(\s|$)", re.IGNORECASE)
_ALLELES = re.compile(r"(\S+\s+){3}([ACGT]+|[-0])\s+([ACGT]+|-)(\s|$)")
_ALLELE_TITLE = re.compile(r"\s(ref|alt|variant)(\s|$)", re.IGNORECASE)
_SCORE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|NA|nan|", re.IGNORECASE)
_BUILDS = {"GRCh37": r"hg19|grch37", "GRCh38": r"hg38|grch38"}
_COLUMNS = ("region", "region_score")
_PAIRS_AT_ONCE = 1 << 20


def refuse_plink_bed(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(_PLINK_MAGIC))
    except OSError:
        return  # the next reader says why
    if start == _PLINK_MAGIC:
        raise InputError(path, "the file holds PLINK genotypes, not BED regions")


def read_bed(head: Head, options: ReadOptions) -> AnnotationFile | None:
    rows = list(head.rows.items())
    header_line, titles = max(head.comments.items(), default=(0, ""))
    if rows and _TITLES.match(rows[0][1]):
        header_line, titles = rows.pop(0)
    if not rows or (titles.count("\t") > 2 and _ALLELE_TITLE.search(titles)):
        return None
    _, first = rows[0]
    is_named_bed = head.path.name.lower().removesuffix(".gz").endswith(".bed")
    if not _REGION.match(first) or (_ALLELES.match(first) and not is_named_bed):
        return None
    tracks = " ".join(text for text in head.comments.values() if text.startswith("track"))
    is_graph = "type=bedGraph" in tracks or ".bedgraph" in head.path.name.lower()
    separator = "\t" if first.count("\t") >= 2 else " "
    layout = Layout(head.path, header_line, 0, (1,), separator, hand_written=True)
    reader = _Reader(layout, name=None if is_graph else 3, score=3 if is_graph else 4)
    reader.inspect_scores(dict(rows))
    for asked in options.columns:
        if asked.lower() not in _COLUMNS:
            raise UnknownNameError.among("column", asked, _COLUMNS)
    stated = (build for build, db in _BUILDS.items() if re.search(f'db="?({db})', tracks.lower()))
    return AnnotationFile(
        "bed", reader.chunks, build=next(stated, None), follows_sites=True, warnings=reader.warnings
    )


@dataclass
class _Reader:
    layout: Layout
    name: int | None  # the fields, from 0
    score: int | None
    has_score: bool = False
    first_empty: str | None = None
    warnings: list[str] = field(default_factory=list)

    def inspect_scores(self, first_rows: dict[int, str]) -> None:
        """Files often have text of their own where the standard has the score."""
        separator = "\t" if self.layout.separator == "\t" else None
        cells = {
            line: cell.strip()
            for line, text in first_rows.items()
            for cell in text.rstrip().split(separator)[self.score :][:1]
            if _REGION.match(text)
        }
        self.has_score = any(map(_SCORE.fullmatch, cells.values()))
        if cells and not self.has_score:
            line, cell = min(cells.items())
            cause = f"'{cell}' is not a score, so there is no region_score"
            self.warnings.append(f"{self.layout.path}, line {line}: {cause}")
            self.score = None

    def chunks(self, sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
        known = Sites(sites)
        overlaps = _Overlaps(known)
        pairs = sift_lines(
            self.layout,
            known.variants,
            lambda lines: overlaps.pairs(self._regions(lines)),
            self.warnings,
        )
        if self.first_empty:
            self.warnings.append(
                f"{self.layout.path}: regions such as {self.first_empty} are empty and match "
                "nothing; BED counts from 0 and leaves out the end"
            )
        by_site = (
            pairs.sort("site", "start", "region")
            .group_by("site", maintain_order=True)
            .agg(
                pl.col("region").unique(maintain_order=True).str.join(","),
                pl.col("region_score").max(),
            )
        )
        rows = known.variants[by_site["site"]].hstack(by_site)
        has_score = self.has_score or rows["region_score"].is_not_null().any()
        yield as_annotations(rows, _COLUMNS if has_score else ["region"])

    def _regions(self, lines: pl.DataFrame) -> pl.DataFrame:
        path, text = self.layout.path, pl.col("text")
        if self.layout.separator == " ":
            text = text.str.strip_chars().str.replace_all(r"\s+", "\t")
        cells = (
            lines.filter(~text.str.contains(r"^(track|browser)\s"))
            .select("line", text.str.split_exact("\t", 4))
            .unnest("text")
            .with_columns(nothing=pl.lit(None, pl.String))
        )
        score = f"field_{self.score}" if self.score else "nothing"
        rows = cells.select(
            "line",
            chrom="field_0",
            start=positions(path, cells, "field_1"),
            end=positions(path, cells, "field_2"),
            region=missing_as_null(pl.col(f"field_{self.name}" if self.name else "nothing")),
            region_score=numbers(path, cells, score, "the score"),
        )
        start, end = pl.col("start"), pl.col("end")
        cause = pl.format("the region ends at {}, before its start at {}", end, start)
        refuse_first(path, rows, end < start, cause)
        for empty in rows.filter(start == end).head(1).select(_coordinates()).to_series():
            self.first_empty = self.first_empty or empty
        return rows.filter(start < end)


def _coordinates() -> pl.Expr:
    return pl.format("{}:{}-{}", canonical_chrom(pl.col("chrom")), "start", "end")


class _Overlaps:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._last_bases = sites.places + sites.variants["ref"].str.len_bytes().to_numpy() - 1
        self._reach = np.maximum.accumulate(self._last_bases)

    def pairs(self, regions: pl.DataFrame) -> pl.DataFrame:
        """`site, start, region, region_score` for each overlap."""
        first_bases = self._sites.locate(regions["chrom"], regions["start"] + 1)
        last_bases = self._sites.locate(regions["chrom"], regions["end"])
        low = self._reach.searchsorted(first_bases)
        counts = (self._sites.places.searchsorted(last_bases, side="right") - low).clip(0)
        batch_starts = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
        name = pl.col("region").fill_null(_coordinates())
        parts: list[pl.DataFrame] = []
        for batch in np.split(np.arange(len(regions)), batch_starts):
            row = batch.repeat(counts[batch])
            site = low[row] + np.arange(len(row)) - row.searchsorted(row)
            # A short variant that lies within a long deletion may end before the region starts.
            overlaps = self._last_bases[site] >= first_bases[row]
            found = regions[row[overlaps]].with_columns(name, site=pl.Series(site[overlaps]))
            parts.append(
                found.group_by("site", "region").agg(
                    pl.col("start").min(), pl.col("region_score").max()
                )
            )
        return pl.concat(parts)
