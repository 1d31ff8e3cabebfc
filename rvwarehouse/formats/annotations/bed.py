"""BED regions, such as domains and enhancers: each variant gets those that its REF overlaps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations.bed_start import TRACK_LINE, find_bed_start
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_lines import Layout, sift_lines
from rvwarehouse.formats.annotations.score_sites import Sites, as_annotations
from rvwarehouse.formats.annotations.score_values import missing_as_null, refuse_first
from rvwarehouse.formats.build_names import build_named_in
from rvwarehouse.formats.genetic_columns import position_column
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.headers import SPACES
from rvwarehouse.formats.text.tables import Table
from rvwarehouse.formats.variants import canonical_chrom

_PLINK_MAGIC = b"\x6c\x1b\x01"
_SCORE = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|NA|nan|", re.IGNORECASE)
_COLUMNS = ("region", "region_score")
_NO_REGION = f"{TRACK_LINE}|^```"
_PAIRS_AT_ONCE = 1 << 20


def refuse_plink_bed(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(_PLINK_MAGIC))
    except OSError:
        return  # the next reader says why
    if start == _PLINK_MAGIC:
        raise InputError(path, "the file holds PLINK genotypes, not BED regions")


def read_bed(path: Path, options: ReadOptions) -> AnnotationFile | None:
    if (start := find_bed_start(path)) is None:
        return None
    for asked in options.columns:
        if asked.lower() not in _COLUMNS:
            raise UnknownNameError.among("column", asked, _COLUMNS)
    is_graph = "type=bedGraph" in start.tracks or ".bedgraph" in path.name.lower()
    layout = Layout(path, min(start.rows) - 1, 0, (1,), start.separator, hand_written=True)
    name, score = (None, 3) if is_graph else (3, 4)
    reader = _Reader(layout, name, score, start.warnings)
    reader.inspect_scores(start.rows)
    build = build_named_in(" ".join(re.findall(r"\bdb=(\S+)", start.tracks)))
    return AnnotationFile(
        "bed", reader.chunks, build=build, follows_sites=True, warnings=reader.warnings
    )


@dataclass
class _Reader:
    layout: Layout
    name: int | None  # the fields, from 0
    score: int | None
    warnings: list[str]
    has_score: bool = False
    first_empty: str | None = None

    def inspect_scores(self, first_rows: dict[int, list[str]]) -> None:
        """Files often have text of their own where the standard has the score."""
        cells = {line: cell for line, row in first_rows.items() for cell in row[self.score :][:1]}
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
        path, cells = self.layout.path, _cells(lines, self.layout.separator)
        refuse_first(path, cells, pl.col("field_2").is_null(), pl.lit("the row has too few fields"))
        name, score = (
            pl.col(f"field_{place}") if place else pl.lit(None, pl.String)
            for place in (self.name, self.score)
        )
        cells = cells.select(
            "line", chrom="field_0", start="field_1", end="field_2", region=name, score=score
        )
        table = Table(path, cells, cells["line"], [])
        rows = cells.select(
            "line",
            "chrom",
            position_column(table, "start"),
            position_column(table, "end"),
            region=missing_as_null(pl.col("region")),
            region_score=number_column(table, "score"),
        )
        table.reject(rows["region_score"].is_infinite(), cells["score"], "{} is no finite score")
        if not any("decimal commas" in warning for warning in self.warnings):
            self.warnings += table.warnings
        start, end = pl.col("start"), pl.col("end")
        cause = pl.format("the region ends at {}, before its start at {}", end, start)
        refuse_first(path, rows, end < start, cause)
        for empty in rows.filter(start == end).head(1).select(_coordinates()).to_series():
            self.first_empty = self.first_empty or empty
        return rows.filter(start < end)


def _cells(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """`line`, and `field_0` to `field_4` without quotes or padding, of the lines with content."""
    text = pl.col("text")
    lines = lines.filter(text.str.contains(r'[^\s,;"]'), ~text.str.contains(_NO_REGION))
    if separator == SPACES:
        text = text.str.strip_chars().str.replace_all(r'("[^"]*"|[^\s"]+)\s+', "$1\t")
    elif separator != "\t":
        text = text.str.replace_all(f'( *"[^"]*" *|[^"{separator}]*){separator}', "$1\t")
    fields = lines.select("line", text.str.split_exact("\t", 4)).unnest("text")
    return fields.with_columns(pl.col(pl.String).str.strip_chars(' "'))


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
