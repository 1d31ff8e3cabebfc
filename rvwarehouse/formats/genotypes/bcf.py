"""The records of a BCF file, as section 6 of the VCF specification lays them out.

They are not left to htslib, which trusts a record's own types and its count of samples: where
those are wrong, it ends the process or gives other bytes for genotypes.
"""

import re
import struct
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from isal import igzip, isal_zlib

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import is_gzip
from rvwarehouse.formats.genotypes.bcf_record import BcfHeader, PackedRecord, unpack
from rvwarehouse.formats.genotypes.chunking import OrderCheck
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.genotypes.vcf_records import (
    FIXED_COLUMNS,
    HOW_TO_SORT,
    Record,
    UsableIndex,
    VcfSource,
    usable_index,
)
from rvwarehouse.formats.regions import chromosome
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.limits import MAX_HEADER_BYTES, MAX_LINE_BYTES

MAGIC = b"BCF"

_FILE_START = struct.Struct("<3xBBI")  # the version, and the header's size
_RECORD_START = struct.Struct("<IIii10xHI")  # two sizes, contig, position, alleles, samples
_BGZF_BLOCK_BYTES = 1 << 16
_DECLARATION = re.compile(r"##(contig|FILTER|INFO|FORMAT)=<(?:.*?,)??\s*ID=([^,>]+)")
_NUMBERED = re.compile(r",IDX=(\d{1,10})[^\"]*$")


def open_bcf(path: Path, log: ReadLog) -> VcfSource:
    with _opened(path) as stream:
        header = _read_header(path, stream)

    def records(selection: Selection) -> Iterator[Record]:
        index = None if selection.is_everything else usable_index(path, (".csi",), log)
        check_order = OrderCheck(path, HOW_TO_SORT)
        for packed in _by_index(path, index, header, selection) if index else _scan(path):
            if packed.contig not in header.contigs:
                raise InputError(path, "a record is corrupt: the header lacks its chromosome")
            chrom = chromosome(header.contigs[packed.contig])
            check_order(chrom, packed.pos, None)
            if selection.holds(chrom, packed.pos):
                try:
                    record = unpack(packed, header)
                except ValueError as error:
                    cause = f"the record at {chrom}:{packed.pos} is corrupt: {error}"
                    raise InputError(path, cause) from None
                yield record

    return VcfSource(path, header.meta, header.samples, records)


@contextmanager
def _opened(path: Path, offset: int = 0) -> Iterator[IO[bytes]]:
    """From a virtual offset: a block's place on disk, then 16 bits of place within it."""
    try:
        with path.open("rb") as file:
            is_packed = is_gzip(file.peek(2))
            file.seek(offset >> 16)
            stream = igzip.open(file) if is_packed else file  # type: ignore[no-untyped-call]
            stream.read(offset & 0xFFFF)
            yield stream
    except (OSError, EOFError, ValueError, struct.error, isal_zlib.error):  # type: ignore[misc]
        what = "the file or its index" if offset else "the file"
        raise InputError(path, f"{what} is corrupt or truncated") from None


def _read(stream: IO[bytes], size: int, most: int) -> bytes:
    if not 0 <= size <= most or len(data := stream.read(size)) < size:
        raise ValueError("an impossible size")
    return data


def _read_header(path: Path, stream: IO[bytes]) -> BcfHeader:
    major, minor, size = _FILE_START.unpack(stream.read(_FILE_START.size))
    if (major, minor) != (2, 2):  # in 2.1, a haploid call looks like one with a missing allele
        cause = f"this is BCF {major}.{minor}, and only 2.2 is read, as bcftools writes it"
        raise InputError(path, f"{cause}; give the genotypes as a VCF")
    text = _read(stream, size, MAX_HEADER_BYTES).decode(errors="replace")
    *meta, titles = text.rstrip("\0\n").split("\n")
    if not titles.startswith("#CHROM"):
        raise ValueError("no #CHROM line")
    contigs, keys = dict[str, int](), {"PASS": 0}
    for line in meta:
        if declared := _DECLARATION.match(line):
            numbers, given = contigs if declared[1] == "contig" else keys, _NUMBERED.search(line)
            numbers.setdefault(declared[2], int(given[1]) if given else len(numbers))
    return BcfHeader(
        meta,
        titles.split("\t")[FIXED_COLUMNS:],
        {number: name for name, number in contigs.items()},
        {number: name for name, number in keys.items()},
    )


def _packed_records(stream: IO[bytes]) -> Iterator[PackedRecord]:
    while start := stream.read(_RECORD_START.size):
        site_size, people_size, contig, pos, n_alleles, counts = _RECORD_START.unpack(start)
        site = _read(stream, site_size + 8 - _RECORD_START.size, MAX_LINE_BYTES)
        people = _read(stream, people_size, MAX_LINE_BYTES)
        yield PackedRecord(
            contig, pos + 1, n_alleles, counts & 0xFFFFFF, counts >> 24, site, people
        )


def _scan(path: Path) -> Iterator[PackedRecord]:
    with _opened(path) as stream:
        _read_header(path, stream)
        yield from _packed_records(stream)


def _by_index(
    path: Path, index: UsableIndex, header: BcfHeader, selection: Selection
) -> Iterator[PackedRecord]:
    for contig, landmarks in enumerate(index.facts.landmarks):
        if not landmarks or contig not in header.contigs:
            continue
        first_offset = min(offset for _, offset in landmarks)
        for start, end in selection.spans(chromosome(header.contigs[contig])):
            before = bisect_left(landmarks, (start, 0))
            offset = landmarks[before - 1][1] if before else first_offset
            with _opened(path, offset) as stream:
                records = _packed_records(stream)
                packed = next(records, None)
                if packed is None or packed.contig != contig or (before and packed.pos >= start):
                    raise InputError(path, f"{index.path.name} is not its index; make it again")
                while packed and packed.contig == contig and packed.pos <= end:
                    if packed.pos >= start:
                        yield packed
                    packed = next(records, None)
                stream.read(_BGZF_BLOCK_BYTES)  # a block's checksum is tested at its end
