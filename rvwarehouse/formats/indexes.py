"""A tabix or CSI index, checked before htslib sees it: a damaged one makes htslib hang or abort."""

import struct
from pathlib import Path
from typing import NamedTuple

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import read_whole

_TBI_SHIFT, _TBI_DEPTH, _MAX_DEPTH, _MAX_POSITION_BITS = 14, 5, 10, 62


class IndexFacts(NamedTuple):
    columns: tuple[int, int] | None  # the chromosome's and the position's, from 0; BCF has none
    last_offset: int  # virtual, after the last record
    # For each contig, sorted: a position, and the virtual offset of a record that starts by then.
    landmarks: list[list[tuple[int, int]]]


def describe_index(path: Path) -> IndexFacts | None:
    """None if it is damaged."""
    try:
        return _describe(read_whole(path))
    except (InputError, ValueError, struct.error):
        return None


def _describe(index: bytes) -> IndexFacts:
    """As hts-specs lay them out."""
    is_csi = index.startswith(b"CSI\1")
    if is_csi:
        shift, depth, settings_size = struct.unpack_from("<3I", index, 4)
        _require(depth <= _MAX_DEPTH and 0 < shift <= _MAX_POSITION_BITS - 3 * depth)
        [contigs] = struct.unpack_from("<I", index, 16 + settings_size)
        settings, at = index[16 : 16 + settings_size], 20 + settings_size
    else:
        _require(index.startswith(b"TBI\1"))
        contigs, names_size = struct.unpack_from("<I24xI", index, 4)
        shift, depth, at = _TBI_SHIFT, _TBI_DEPTH, 36 + names_size
        settings = index[8:at]
    bin_header = struct.Struct("<I8xI" if is_csi else "<II")
    real_bins = ((8 << 3 * depth) - 1) // 7
    last, landmarks = 0, []
    for _ in range(contigs):
        [bins] = struct.unpack_from("<I", index, at)
        at += 4
        seen, marks = set(), []
        for _ in range(bins):
            number, chunks = bin_header.unpack_from(index, at)
            at += bin_header.size + 16 * chunks
            _require(number not in seen)
            seen.add(number)
            if number >= real_bins:  # one bin beyond the real ones holds counts, not offsets
                _require((number, chunks) == (real_bins + 1, 2))
            elif chunks:
                offsets = struct.unpack_from(f"<{2 * chunks}Q", index, at - 16 * chunks)
                last = max(last, *offsets)
                marks.append((_bin_end(number, shift, depth), min(offsets)))
        landmarks.append(sorted(marks))
        if not is_csi:
            [windows] = struct.unpack_from("<I", index, at)
            at += 4 + 8 * windows
    _require(len(index) - at in (0, 8))  # a count of unplaced records may follow
    return IndexFacts(_columns(settings, contigs) if settings else None, last, landmarks)


def _bin_end(number: int, shift: int, depth: int) -> int:
    """Bins are numbered level by level, and each level has eight times as many as the last."""
    level = ((7 * number + 1).bit_length() - 1) // 3
    return (number - ((1 << 3 * level) - 1) // 7 + 1) << shift + 3 * (depth - level)


def _columns(settings: bytes, contigs: int) -> tuple[int, int]:
    chrom, position, names_size = struct.unpack_from("<4x2i12xI", settings)
    *names, rest = settings[28:].split(b"\0")
    _require(names_size == len(settings) - 28 and not rest)
    _require(len(names) == len(set(names)) == contigs)
    return chrom - 1, position - 1


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("the index is damaged")
