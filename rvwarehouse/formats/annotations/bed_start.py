"""Whether a file is BED, however it was saved, and where its regions start."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from rvwarehouse.formats.text.headers import SPACES, content_lines, is_comment, split_line
from rvwarehouse.formats.text.tables import peek_text, title_warning

TRACK_LINE = r'^"?(track|browser)\s'

_POSITION = r"\d[\d.,]*([eE]\+\d+)?"
# These four match cells joined by tabs.
_REGION = re.compile(rf"[\w.-]+\t{_POSITION}\t{_POSITION}(\t|$)")
_TITLES = re.compile(r"(?i)(chr|seqname)[^\t]*\t[^\t]*start\t[^\t]*(end|stop)(\t|$)")
_ALLELES = re.compile(r"([^\t]+\t){3}([ACGT]+|[-0])\t([ACGT]+|-)(\t|$)")
_ALLELE_TITLE = re.compile(r"(?i)(^|\t)(ref|alt|variant)(\t|$)")
_LINES_SEARCHED = 8


@dataclass(frozen=True)
class BedStart:
    separator: str
    rows: dict[int, list[str]]  # the cells of the first few regions, by line
    tracks: str  # the track lines above them
    warnings: list[str]


def find_bed_start(path: Path) -> BedStart | None:
    if (text := peek_text(path)) is None:
        return None
    lines = list(content_lines(text.data))
    plain = (each for each in lines if not (is_comment(each[1]) or re.match(TRACK_LINE, each[1])))
    searched = dict(islice(plain, _LINES_SEARCHED))
    starts = ((n, mark) for n in searched for mark in "\t;, " if _is_region(searched[n], mark))
    first, separator = next(starts, (0, ""))
    if not first:
        return None
    row = _tabbed(searched[first], separator)
    if _ALLELES.match(row) and not path.name.lower().removesuffix(".gz").endswith(".bed"):
        return None  # ANNOVAR's input
    above = [(number, line) for number, line in lines if number < first]
    warnings = []
    for number, line in above:
        if _names_alleles(line):
            return None
        titles = _tabbed(line.lstrip("# "), separator)
        if number in searched and not _TITLES.match(titles) and not line.startswith("sep="):
            if _is_as_wide(titles, row, separator):
                return None  # some other table's header, or a row
            warnings.append(title_warning(path, number, line))
    rows = {
        number: _tabbed(line, separator).split("\t")
        for number, line in searched.items()
        if _is_region(line, separator)
    }
    tracks = " ".join(line for _, line in above if re.match(TRACK_LINE, line))
    return BedStart(separator, rows, tracks, warnings)


def _tabbed(line: str, separator: str) -> str:
    return "\t".join(cell.strip() for cell in split_line(line, separator)).rstrip()


def _names_alleles(line: str) -> bool:
    """Whether this is a table's header, under which `1 55 506 343` is a position and no region."""
    splits = (_tabbed(line.lstrip("# "), mark) for mark in "\t;,")
    return any(titles.count("\t") > 2 and _ALLELE_TITLE.search(titles) for titles in splits)


def _is_region(line: str, separator: str) -> bool:
    return _REGION.match(_tabbed(line, separator)) is not None


def _is_as_wide(titles: str, row: str, separator: str) -> bool:
    """Where spaces part cells, a title may have any number of words; elsewhere it is one cell."""
    gaps = titles.count("\t")
    return gaps == row.count("\t") if separator == SPACES else gaps >= 2
