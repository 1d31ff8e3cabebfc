"""A BGZF file read at virtual offsets, trusting none of its numbers."""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import BGZF_END, NO_END_BLOCK, Progress

_HEADER_BYTES = 18
_MAX_INFLATED = 1 << 16
_GZIP_WINDOW = 31


class BgzfFile:
    """Knows every block's place and size, so a count is checked before anything is read for it."""

    def __init__(self, path: Path, file: BinaryIO, on_bytes: Progress | None) -> None:
        self.path, self._file, self._on_bytes = path, file, on_bytes
        # Where each block starts, and then where the last one ends: on disk, and once inflated.
        self._on_disk, self._inflated = array("q", [0]), array("q", [0])
        self._find_blocks()
        self._unreported = set(range(len(self._on_disk) - 1))
        self._held, self._held_data = -1, b""
        self._position = 0

    @property
    def remaining(self) -> int:
        return self._inflated[-1] - self._position

    def seek(self, offset: int, what: str) -> None:
        """Go to a virtual offset: a block's place on disk, then 16 bits of place within it."""
        start, within = offset >> 16, offset & 0xFFFF
        block = bisect_left(self._on_disk, start)
        if (
            block >= len(self._on_disk) - 1
            or self._on_disk[block] != start
            or self._inflated[block] + within > self._inflated[block + 1]
        ):
            cause = f"the index puts {what} at offset {offset}, which is no place in this file"
            raise InputError(self.path, f"{cause}; are the two from the same run?")
        self._position = self._inflated[block] + within

    def read(self, size: int, what: str) -> bytes:
        if size > self.remaining:
            cause = f"{what} would take {size:,} bytes, but only {self.remaining:,} are left"
            raise InputError(self.path, f"{cause}: the file is cut or corrupt")
        pieces, end = [], self._position + size
        while self._position < end:
            block = bisect_right(self._inflated, self._position) - 1
            start = self._inflated[block]
            pieces.append(self._inflate(block)[self._position - start : end - start])
            self._position += len(pieces[-1])
        return b"".join(pieces)

    def array(self, kind: DTypeLike, count: int, what: str) -> NDArray[Any]:
        if count < 0:
            raise InputError(self.path, f"the count of {what} is {count}: the file is corrupt")
        return np.frombuffer(self.read(count * np.dtype(kind).itemsize, what), kind)

    def integers(self, count: int, what: str) -> tuple[int, ...]:
        return struct.unpack(f"<{count}i", self.read(4 * count, what))

    def report_unread(self) -> None:
        for block in list(self._unreported):
            self._report(block)

    def _report(self, block: int) -> None:
        if self._on_bytes and block in self._unreported:
            self._unreported.remove(block)
            self._on_bytes(self._on_disk[block + 1] - self._on_disk[block])

    def _bytes_at(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def _find_blocks(self) -> None:
        size = self._file.seek(0, 2)
        if size and not _is_header(self._bytes_at(0, _HEADER_BYTES)):
            cause = "the file is not BGZF; give it as it was written, not unpacked or packed again"
            raise InputError(self.path, cause)
        if self._bytes_at(max(size - len(BGZF_END), 0), len(BGZF_END)) != BGZF_END:
            raise InputError(self.path, NO_END_BLOCK)
        while (start := self._on_disk[-1]) < size:
            header = self._bytes_at(start, _HEADER_BYTES)
            end = start + int.from_bytes(header[16:], "little") + 1
            if not _is_header(header) or not start + len(BGZF_END) <= end <= size:
                raise self._corrupt(start)
            inflated = int.from_bytes(self._bytes_at(end - 4, 4), "little")
            if inflated > _MAX_INFLATED:
                raise self._corrupt(start)
            self._on_disk.append(end)
            self._inflated.append(self._inflated[-1] + inflated)

    def _inflate(self, block: int) -> bytes:
        if block != self._held:
            start, end = self._on_disk[block : block + 2]
            inflater = isal_zlib.decompressobj(_GZIP_WINDOW)
            try:
                data = inflater.decompress(self._bytes_at(start, end - start), _MAX_INFLATED + 1)
            except isal_zlib.error:  # type: ignore[misc]  # a wrong stub
                raise self._corrupt(start) from None
            if not inflater.eof or len(data) != self._inflated[block + 1] - self._inflated[block]:
                raise self._corrupt(start)
            self._held, self._held_data = block, data
            self._report(block)
        return self._held_data

    def _corrupt(self, start: int) -> InputError:
        return InputError(self.path, f"the compressed block at byte {start:,} is corrupt")


def _is_header(data: bytes) -> bool:
    return data[:4] == BGZF_END[:4] and data[10:16] == BGZF_END[10:16]


@contextmanager
def open_bgzf(path: Path, on_bytes: Progress | None = None) -> Iterator[BgzfFile]:
    """`on_bytes` gets sizes that add up to the file's, however much of it is read."""
    try:
        file = path.open("rb", buffering=0)
    except FileNotFoundError:
        raise InputError(path, "no such file") from None
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror or error})") from None
    with file:
        blocks = BgzfFile(path, file, on_bytes)
        yield blocks
        blocks.report_unread()
