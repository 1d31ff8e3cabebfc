"""The markers of Merlin's PED and DAT files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.errors import InputError
from rvwarehouse.formats import pedigree
from rvwarehouse.formats.genotypes import calls
from rvwarehouse.formats.genotypes.chunking import Site, chunks_of
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.regions import Region, chromosome
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import MAX_POSITION
from rvwarehouse.paths import File

_NAME = re.compile(
    r"(?P<chrom>[^:\s]+):(?P<pos>\d{1,20})"
    r"(?:[:_](?P<ref>[ACGTN]+)[:_/](?P<alts>[ACGTN,]+))?(?:[:_](?P<rest>.*))?",
    re.IGNORECASE,
)
_MISSING = ("0", "X", ".")


class _Marker(NamedTuple):
    chrom: str
    pos: int
    name: str
    alleles: list[str]  # REF first; empty where the DAT file does not give them
    column: pedigree.Column


def open_ped(ped: File, dat: File) -> GenotypeFile:
    """A PED file has a line a person, so all its genotypes are held in memory."""
    ped, dat, log = Path(ped), Path(dat), ReadLog()
    columns = pedigree.read_columns(dat, log.warnings)
    markers = [_marker(dat, column) for column in columns if column.kind == "M"]
    if not markers:
        raise InputError(dat, "the file names no markers (M), so the PED file has no genotypes")
    if unnamed := sum(not marker.alleles for marker in markers):
        log.warnings.append(
            f"Markers that are not named as chrom:pos:ref:alt take the first allele in {ped} "
            f"for REF: {unnamed:,}. Where that is wrong, an indel will not match other studies'."
        )
    lines, persons, codes, spellings = _read_alleles(ped, columns, log)
    people = pedigree.samples_of(ped, lines, persons)
    ranks = {chrom: rank for rank, chrom in enumerate(dict.fromkeys(m.chrom for m in markers))}
    order = sorted(range(len(markers)), key=lambda i: (ranks[markers[i].chrom], markers[i].pos))

    def chunks(samples: Index, regions: Sequence[Region]) -> Iterator[GenotypeChunk]:
        selection = Selection(regions)
        sites = (
            _site(ped, lines, markers[i], codes[:, 2 * i : 2 * i + 2], spellings)
            for i in order
            if selection.holds(markers[i].chrom, markers[i].pos)
        )
        return chunks_of(sites, samples, len(people), selection, log)

    return GenotypeFile((ped, dat), people, chunks, len(markers), log=log)


def _marker(dat: Path, column: pedigree.Column) -> _Marker:
    match = _NAME.fullmatch(column.name)
    if not match or int(match["pos"]) > MAX_POSITION:
        cause = f"the marker '{column.name}' has no position; name it as chrom:pos:ref:alt"
        raise InputError(dat, cause, column.line)
    alleles = f"{match['ref']},{match['alts']}".upper().split(",") if match["ref"] else []
    chrom = chromosome(match["chrom"])
    return _Marker(chrom, int(match["pos"]), match["rest"] or "", alleles, column)


def _read_alleles(
    ped: Path, columns: Sequence[pedigree.Column], log: ReadLog
) -> tuple[list[int], list[list[str]], NDArray[np.unsignedinteger], list[str]]:
    """Each person's line, first fields and alleles, which are places in the list of spellings."""
    places = [column.start + side for column in columns if column.kind == "M" for side in (0, 1)]
    known: defaultdict[str, int] = defaultdict(lambda: len(known))
    lines, persons, rows = [], [], []
    for line, fields in pedigree.read_people(ped, columns, log.warnings):
        lines.append(line)
        persons.append(fields[: columns[0].start])
        row = [known[fields[place]] for place in places]
        rows.append(np.array(row, np.min_scalar_type(len(known))))
    return lines, persons, np.array(rows), [spelling.upper() for spelling in known]


def _site(
    ped: Path,
    lines: list[int],
    marker: _Marker,
    codes: NDArray[np.unsignedinteger],
    spellings: list[str],
) -> Site:
    alleles = list(marker.alleles)
    numbers = np.full(len(spellings), -1, np.int32)
    present, firsts = np.unique(codes, return_index=True)
    for first, code in sorted(zip(firsts, present, strict=True)):
        allele = spellings[code]
        if allele in _MISSING:
            continue
        if allele not in alleles:
            if marker.alleles or allele.isdigit():
                expected = " or ".join(marker.alleles) or "bases"
                cause = f"the marker {marker.column.name} has the allele '{allele}', not {expected}"
                raise InputError(ped, cause, lines[first // 2])
            alleles.append(allele)
        numbers[code] = alleles.index(allele)
    ref, *alts = alleles or [""]
    found = calls.of_alleles(numbers[codes], len(alts))
    return Site(marker.chrom, marker.pos, marker.name, ref, alts, found)
