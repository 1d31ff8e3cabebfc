"""The records of a VCF or BCF file, each parsed by htslib, through an index or by a scan."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cyvcf2
import numpy as np
import pysam

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import BGZF_END, check_header_size, line_blocks, read_blocks
from rvwarehouse.formats.genotypes.chunking import OrderCheck
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.indexes import describe_index
from rvwarehouse.formats.regions import chromosome
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import MAX_POSITION
from rvwarehouse.wording import counted

_FIXED_COLUMNS = 9
_ASCII_ONLY = bytes(range(128)) + b"?" * 128
_SORT = "sort it with bcftools sort"


class Record(NamedTuple):
    line: int | None  # unknown in BCF, and after a jump by the index
    chrom: str
    parsed: cyvcf2.Variant


@dataclass(frozen=True)
class VcfSource:
    path: Path
    meta: list[str]  # the lines that start with ##
    samples: list[str]
    records: Callable[[Selection], Iterator[Record]]


def open_source(path: Path, dosage: str, log: ReadLog) -> VcfSource:
    # Failures come back as exceptions, which are reported with their place.
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    pysam.set_verbosity(0)
    if path.exists() and not path.is_file():
        raise InputError(path, "this is a folder or a pipe; genotypes must be in a file")
    is_bcf = next(read_blocks(path, peek=True), b"").startswith(b"BCF\x02")
    _check_end_block(path)
    return _bcf_source(path, log) if is_bcf else _text_source(path, dosage, log)


def _text_source(path: Path, dosage: str, log: ReadLog) -> VcfSource:
    """Lines are handed to htslib one by one. Left to read a file itself, it ignores surplus
    columns, names no line, and crashes on a bad record of an undeclared chromosome."""
    meta, samples, header_lines = _text_header(path)

    def records(selection: Selection) -> Iterator[Record]:
        index = _index(path, (".tbi", ".csi"), selection, log)
        lines = _indexed_lines(path, index, selection) if index else _lines(path, header_lines)
        check_order = OrderCheck(path, _SORT)
        with closing(_line_parser(len(samples), dosage)) as parser:
            for number, line in lines:
                chrom, pos = _position(path, number, line)
                check_order(chrom, pos, number)
                if selection.holds(chrom, pos):
                    _check_columns(path, number, line, len(samples))
                    try:
                        parsed = parser.variant_from_string(_ascii(line))
                    except Exception:  # cyvcf2 raises nothing narrower
                        cause = f"the record at {chrom}:{pos} has a malformed genotype or value"
                        raise InputError(path, cause, number) from None
                    yield Record(number, chrom, parsed)

    return VcfSource(path, meta, samples, records)


def _text_header(path: Path) -> tuple[list[str], list[str], int]:
    meta, size = [], 0
    for number, line in _lines(path, 0):
        text = line.decode(errors="replace")
        if text.startswith("##"):
            meta.append(text)
            check_header_size(path, number, size := size + len(line))
        elif text.startswith("#CHROM\t"):
            return meta, text.split("\t")[_FIXED_COLUMNS:], number
        else:
            cause = "expected a VCF's header, which ends in a #CHROM line parted by tabs"
            raise InputError(path, cause, number)
    raise InputError(path, "the file is empty or ends before its #CHROM line")


def _line_parser(n_samples: int, dosage: str) -> cyvcf2.Writer:
    """Its header declares only what is used, so that no other field can fail to parse."""
    names = "\t".join(map(str, range(n_samples)))
    header = (
        '##fileformat=VCFv4.2\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
        f'##FORMAT=<ID={dosage},Number=A,Type=Float,Description="">\n'
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}\n"
    )
    parser = cyvcf2.Writer.from_string(os.devnull, header)
    parser.set_samples(None)  # without this it gives no dosages
    return parser


def _ascii(line: bytes) -> str:
    """cyvcf2 counts characters for bytes, so each accent would cut a byte off the last call."""
    return (line if line.isascii() else line.translate(_ASCII_ONLY)).decode("ascii")


def _lines(path: Path, skipped: int) -> Iterator[tuple[int, bytes]]:
    for number, block in line_blocks(path):
        if not block.endswith(b"\n"):
            raise InputError(path, "the file is truncated: its last line has no end", number)
        start = 0
        while (end := block.find(b"\n", start)) >= 0:  # far faster than split on long lines
            if number > skipped and end > start:
                yield number, block[start:end]
            number, start = number + 1, end + 1


def _indexed_lines(path: Path, index: Path, selection: Selection) -> Iterator[tuple[None, bytes]]:
    try:
        with pysam.TabixFile(_local(path), index=_local(index), encoding="latin-1") as file:
            for contig in file.contigs:
                for start, end in selection.spans(chromosome(contig)):
                    for text in file.fetch(contig, start - 1, end):
                        line = text.encode("latin-1")
                        # The index also gives a deletion that only reaches into the stretch.
                        if _position(path, None, line)[1] >= start:
                            yield None, line
    except (OSError, ValueError):
        raise InputError(path, f"the file is corrupt, or {index.name} is not its index") from None


def _position(path: Path, number: int | None, line: bytes) -> tuple[str, int]:
    contig, _, rest = line[:256].decode(errors="replace").partition("\t")
    pos = rest.partition("\t")[0]
    if not (contig and pos.isascii() and pos.isdigit() and int(pos) <= MAX_POSITION):
        cause = f"expected a chromosome, a tab and a position, not {contig[:20]!r} and {pos[:20]!r}"
        raise InputError(path, cause, number)
    return chromosome(contig), int(pos)


def _check_columns(path: Path, number: int | None, line: bytes, n_samples: int) -> None:
    columns = 1 + int(np.count_nonzero(np.frombuffer(line, np.uint8) == ord("\t")))
    if columns != _FIXED_COLUMNS + n_samples:
        chrom, pos = _position(path, number, line)
        found, expected = counted(columns, "column"), _FIXED_COLUMNS + n_samples
        cause = f"the record at {chrom}:{pos} has {found}, but the header has {expected:,}"
        raise InputError(path, cause, number)


def _bcf_source(path: Path, log: ReadLog) -> VcfSource:
    try:
        with closing(cyvcf2.VCF(_local(path))) as file:
            meta, samples = file.raw_header.splitlines()[:-1], file.samples
    except Exception:
        raise InputError(path, "the BCF header is corrupt, or it repeats a sample ID") from None

    def records(selection: Selection) -> Iterator[Record]:
        # cyvcf2 tells a BCF index from a tabix one by the file's name.
        index = _index(path, (".csi",) if path.suffix == ".bcf" else (), selection, log)
        check_order = OrderCheck(path, _SORT)
        for parsed in _bcf_records(path, selection if index else None):
            chrom = chromosome(parsed.CHROM)
            check_order(chrom, parsed.POS, None)
            if selection.holds(chrom, parsed.POS):
                yield Record(None, chrom, parsed)

    return VcfSource(path, meta, samples, records)


def _bcf_records(path: Path, by_index: Selection | None) -> Iterator[cyvcf2.Variant]:
    try:
        with closing(cyvcf2.VCF(_local(path))) as file:
            yield from file if by_index is None else _indexed_records(path, file, by_index)
    except Exception:
        raise InputError(path, "the file or its index is corrupt or truncated") from None


def _indexed_records(
    path: Path, file: cyvcf2.VCF, selection: Selection
) -> Iterator[cyvcf2.Variant]:
    """cyvcf2 takes a damaged block for the region's end, so pysam, which raises, reads along."""
    with pysam.VariantFile(_local(path)) as witness:
        for contig in file.seqnames:
            for start, end in selection.spans(chromosome(contig)):
                expected = witness.fetch(contig, start - 1, end)
                for _, parsed in zip(expected, file(f"{contig}:{start}-{end}"), strict=True):
                    if start <= parsed.POS:
                        yield parsed


def _index(
    path: Path, suffixes: tuple[str, ...], selection: Selection, log: ReadLog
) -> Path | None:
    if selection.is_everything:
        return None
    for suffix in suffixes:
        index = path.with_name(path.name + suffix)
        if index.is_file():
            if not _is_bgzf(path):
                log.warnings.append(f"{path} is not bgzipped, so its index was not used.")
                return None
            if int(index.stat().st_mtime) >= int(path.stat().st_mtime):
                if describe_index(index) is None:
                    raise InputError(path, f"its index {index.name} is corrupt; make it again")
                return index
            log.warnings.append(f"{index} is older than its file, so it was not used.")
    return None


def _check_end_block(path: Path) -> None:
    """At the start and not hours later, and also for a reader that never gets to the end."""
    with path.open("rb") as file:
        file.seek(-len(file.read(len(BGZF_END))), os.SEEK_END)
        if _is_bgzf(path) and file.read() != BGZF_END:
            raise InputError(path, "the file is truncated: it lacks BGZF's end block")


def _is_bgzf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(len(BGZF_END))
    return start[:4] == BGZF_END[:4] and start[12:14] == b"BC"


def _local(path: Path) -> str:
    """htslib takes `s3:name` for a URL and `-` for standard input, but not an absolute path."""
    if "##idx##" in str(path.absolute()):
        raise InputError(path, "htslib cannot open a path with ##idx## in it; rename the file")
    return str(path.absolute())
