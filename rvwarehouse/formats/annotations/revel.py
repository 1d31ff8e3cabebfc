"""REVEL's scores, which one file places on two genome builds."""

import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_sites import Sites, match_sites
from rvwarehouse.formats.annotations.score_table import ScoreTable, find_score_header
from rvwarehouse.wording import counted

_POSITIONS = {"GRCh37": "hg19_pos", "GRCh38": "grch38_pos"}
_CLEAR_LEAD = 2  # times as many matches as the other build


def read_revel(head: Head, options: ReadOptions) -> AnnotationFile | None:
    header = find_score_header(head, "ref", "alt", "revel")
    if header is None or not header.find(*_POSITIONS.values()):
        return None
    builds = [build for build, title in _POSITIONS.items() if title in header.titles]
    if options.build:
        if options.build not in builds:
            cause = f"the file has positions for {' and '.join(builds)}, not {options.build}"
            raise InputError(head.path, cause, header.line)
        builds = [options.build]
    table = ScoreTable(header, scores={"revel": "revel"})
    table.add_columns(options, "revel")
    version = re.search(r"v\d+\.\d+", head.path.name)
    return AnnotationFile(
        "revel",
        partial(_chunks, table, builds),
        release=version[0] if version else None,
        build=builds[0] if len(builds) == 1 else None,
        follows_sites=True,
        warnings=table.warnings,
    )


def refuse_revel_archive(path: Path) -> None:
    """The download is a zip archive, which would otherwise be taken for a workbook."""
    if path.suffix == ".zip" and "revel" in path.name.lower() and zipfile.is_zipfile(path):
        raise InputError(path, "unzip REVEL's archive, and give the file inside, plain or gzipped")


def _chunks(table: ScoreTable, builds: list[str], sites: pl.DataFrame) -> Iterator[pl.DataFrame]:
    known = Sites(sites)
    rows = table.read(known, [_POSITIONS[build] for build in builds])
    placed = {build: table.at(rows, _POSITIONS[build]) for build in builds}
    build = builds[0] if len(builds) == 1 else _better_build(table, placed, known)
    yield table.annotations(placed[build], known)


def _better_build(table: ScoreTable, placed: dict[str, pl.DataFrame], sites: Sites) -> str:
    matches = {build: len(match_sites(rows, sites)) for build, rows in placed.items()}
    worse, better = sorted(matches, key=matches.__getitem__)
    tally = (
        f"{better} positions match {counted(matches[better], 'variant')} "
        f"and {worse} positions {matches[worse]:,}"
    )
    if not matches[better]:
        table.warnings.append(f"{table.header.path}: no variant matches on either build")
    elif matches[better] > _CLEAR_LEAD * matches[worse]:
        table.warnings.append(f"{table.header.path}: read as {better}, since {tally}")
    else:
        raise InputError(table.header.path, f"{tally}; choose one with --build")
    return better
