"""The records of a text VCF, each parsed by htslib, through an index or by a scan."""

import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import cyvcf2
import numpy as np
import pysam
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import check_header_size, line_blocks
from rvwarehouse.formats.genotypes.chunking import OrderCheck
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.genotypes.vcf_records import (
    FIXED_COLUMNS,
    HOW_TO_SORT,
    Record,
    VcfSource,
    usable_index,
)
from rvwarehouse.formats.regions import chromosome
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import MAX_POSITION
from rvwarehouse.wording import counted

_ASCII_ONLY = bytes(range(128)) + b"?" * 128


def open_text(path: Path, dosage: str, log: ReadLog) -> VcfSource:
    """Lines are handed to htslib one by one. Left to read a file itself, it ignores surplus
    columns, names no line, and crashes on a bad record of an undeclared chromosome."""
    # Failures come back as exceptions, which are reported with their place.
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    pysam.set_verbosity(0)
    meta, samples, header_lines = _header(path)

    def records(selection: Selection) -> Iterator[Record]:
        index = None if selection.is_everything else usable_index(path, (".tbi", ".csi"), log)
        lines = _indexed_lines(path, index.path, selection) if index else _lines(path, header_lines)
        check_order = OrderCheck(path, HOW_TO_SORT)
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
                    yield _record(number, chrom, line, parsed)

    return VcfSource(path, meta, samples, records)


def _record(number: int | None, chrom: str, line: bytes, parsed: cyvcf2.Variant) -> Record:
    fields = parsed.FORMAT

    def alleles() -> NDArray[np.int16] | None:
        # Anywhere but first, where it belongs, GT may be empty, and htslib then ends the process.
        if fields[0] != "GT":
            return None
        with_phase: NDArray[np.int16] = parsed.genotype.array()
        return with_phase[:, :-1]

    def dosages(field: str) -> NDArray[np.float32] | None:
        return None if _has_empty_value(line, field) else parsed.format(field, "Float")

    name, fails_filter = parsed.ID or "", parsed.FILTER is not None
    site = chrom, parsed.POS, name, parsed.REF, parsed.ALT
    return Record(number, *site, fails_filter, fields, alleles, dosages)


def _has_empty_value(line: bytes, field: str) -> bool:
    """htslib reads one as 0."""
    data = np.frombuffer(line, np.uint8)
    is_mark = (data == ord("\t")) | (data == ord(":")) | (data == ord(","))
    if not (is_mark[-1] or (is_mark[1:] & is_mark[:-1]).any()):
        return False
    keys, *people = (cell.split(b":") for cell in line.split(b"\t")[FIXED_COLUMNS - 1 :])
    place = keys.index(field.encode())
    return any(b"" in values[place].split(b",") for values in people if place < len(values))


def _header(path: Path) -> tuple[list[str], list[str], int]:
    meta, size = [], 0
    for number, line in _lines(path, 0):
        text = line.decode(errors="replace")
        if text.startswith("##"):
            meta.append(text)
            check_header_size(path, number, size := size + len(line))
        elif text.startswith("#CHROM\t"):
            return meta, text.split("\t")[FIXED_COLUMNS:], number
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
    if columns != FIXED_COLUMNS + n_samples:
        chrom, pos = _position(path, number, line)
        found, expected = counted(columns, "column"), FIXED_COLUMNS + n_samples
        cause = f"the record at {chrom}:{pos} has {found}, but the header has {expected:,}"
        raise InputError(path, cause, number)


def _local(path: Path) -> str:
    """htslib takes `s3:name` for a URL and `-` for standard input, but not an absolute path."""
    if "##idx##" in str(path.absolute()):
        raise InputError(path, "htslib cannot open a path with ##idx## in it; rename the file")
    return str(path.absolute())
