"""Plain, gzip and BGZF files as a stream of bounded blocks."""

from collections.abc import Callable, Iterator
from io import BufferedReader, BytesIO
from pathlib import Path

import numpy as np
from isal import igzip, isal_zlib

from rvwarehouse.errors import InputError
from rvwarehouse.limits import (
    FREE_EXPANSION_BYTES,
    MAX_EXPANSION,
    MAX_HEADER_BYTES,
    MAX_HEADER_LINES,
    MAX_LINE_BYTES,
    MAX_WHOLE_FILE_BYTES,
)

Progress = Callable[[int], None]

BLOCK_BYTES = 4 << 20

_PEEK_BYTES = 32 << 10
_GZIP_MAGIC = b"\x1f\x8b"
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
NO_END_BLOCK = "the file is truncated: it lacks BGZF's end block"
_ZIP_MAGIC = b"PK\x03\x04"
_UTF8_BOM = b"\xef\xbb\xbf"
_UNREAD_KINDS = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ\x00": "compressed with xz",
    b"BZh91AY&SY": "compressed with bzip2",
}


class _MeteredFile:
    """Reports the bytes read, and keeps the last few so that pipes need no seeking."""

    def __init__(self, file: BufferedReader, on_bytes: Progress | None) -> None:
        self._file, self._on_bytes = file, on_bytes
        self.tail = b""

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.tail = (self.tail + data[-len(BGZF_END) :])[-len(BGZF_END) :]
        if data and self._on_bytes:
            self._on_bytes(len(data))
        return data

    def readinto(self, buffer: memoryview) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def is_gzip(start: bytes) -> bool:
    return start.startswith(_GZIP_MAGIC)


def is_bgzf(start: bytes) -> bool:
    """`start` is a file's first bytes, as many as `BGZF_END` has."""
    return start[:4] == BGZF_END[:4] and start[12:14] == b"BC"


def read_blocks(
    path: Path, on_bytes: Progress | None = None, *, peek: bool = False
) -> Iterator[bytes]:
    """The decompressed bytes of a file, whose compression is told from its content.

    `on_bytes` gets the size of each further piece read from disk; the sizes add up to the file's.
    `peek` makes the blocks small, for a reader that wants only the start.
    """
    try:
        with path.open("rb") as file:
            yield from _decompress(path, file, on_bytes, _PEEK_BYTES if peek else BLOCK_BYTES)
    except EOFError:
        raise InputError(path, "the file is truncated: its compressed data stop short") from None
    except (igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]  # a wrong stub
        raise InputError(path, f"the compressed data are corrupt ({error})") from None
    except FileNotFoundError:
        raise InputError(path, "no such file") from None
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror or error})") from None


def _decompress(
    path: Path, file: BufferedReader, on_bytes: Progress | None, size: int
) -> Iterator[bytes]:
    start = file.peek(len(BGZF_END))
    for magic, kind in _UNREAD_KINDS.items():
        if start.startswith(magic):
            raise InputError(path, f"the file is {kind}; give it plain, gzipped or bgzipped")
    source = _MeteredFile(file, on_bytes)
    stream = igzip.open(source) if is_gzip(start) else source  # type: ignore[no-untyped-call]
    while block := stream.read(size):
        yield block
    if is_bgzf(start) and source.tail != BGZF_END:
        raise InputError(path, NO_END_BLOCK)


def read_whole(path: Path, on_bytes: Progress | None = None) -> bytes:
    """All the decompressed bytes, for a reader that cannot take them a block at a time."""
    data, line_start, on_disk = BytesIO(), 0, 0

    def advance(size: int) -> None:
        nonlocal on_disk
        on_disk += size
        if on_bytes:
            on_bytes(size)

    for block in read_blocks(path, advance):
        if end := max(block.rfind(b"\n"), block.rfind(b"\r")) + 1:
            line_start = data.tell() + end
        size = data.tell() + len(block)
        if max(size, path.stat().st_size) > MAX_WHOLE_FILE_BYTES:
            cause = f"the file holds more than {MAX_WHOLE_FILE_BYTES >> 30} GB"
            raise InputError(path, f"{cause}, the limit for one that is read whole; split it")
        if size - line_start > MAX_LINE_BYTES:
            raise _long_line(path, data.getvalue().count(b"\n") + 1)
        if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * on_disk):
            cause = f"the file expands to more than {MAX_EXPANSION} times its size"
            raise InputError(path, f"{cause}; if that is right, give it decompressed")
        data.write(block)
    return data.getvalue()


def line_blocks(
    path: Path, on_bytes: Progress | None = None, *, peek: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines, each with the number (from 1) of its first line.

    A byte order mark is dropped, and CRLF and CR become LF. Every block ends in LF, except that a
    last line with no line end comes as a block of its own, so a reader can tell a cut file.
    A line may be `MAX_LINE_BYTES` long. With `peek`, no more than a header may be passed over.
    """
    return whole_lines(path, read_blocks(path, on_bytes, peek=peek), peek=peek)


def whole_lines(
    path: Path, blocks: Iterator[bytes], *, peek: bool = False
) -> Iterator[tuple[int, bytes]]:
    """As `line_blocks`, of bytes that are already decompressed."""
    number, passed, unfinished = 1, 0, bytearray()
    for block in _with_plain_line_ends(path, blocks):
        end = block.rfind(b"\n") + 1
        if end:
            lines = b"".join((unfinished, memoryview(block)[:end]))
            unfinished.clear()
            yield number, lines
            number += int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))
            passed += len(lines)
        if peek:
            check_header_size(path, number - 1, passed)
        unfinished += memoryview(block)[end:]
        if len(unfinished) > MAX_LINE_BYTES:
            unfinished.clear()  # or the error's traceback would keep it
            raise _long_line(path, number)
    if unfinished:
        yield number, bytes(unfinished)


def joined(blocks: Iterator[tuple[int, bytes]], size: int) -> Iterator[tuple[int, bytes]]:
    """Numbered blocks of lines, joined until they have `size` bytes. There is at least one."""
    first, held = 1, bytearray()
    for number, block in blocks:
        if len(held) >= size:
            yield first, bytes(held)
            first, held = number, bytearray()
        held += block
    yield first, bytes(held)


def check_header_size(path: Path, n_lines: int, n_bytes: int) -> None:
    if n_lines > MAX_HEADER_LINES or n_bytes > MAX_HEADER_BYTES:
        most = f"{MAX_HEADER_LINES:,} lines or {MAX_HEADER_BYTES >> 20} MB"
        raise InputError(path, f"the header is longer than {most}")


def _long_line(path: Path, number: int) -> InputError:
    return InputError(path, f"the line is longer than {MAX_LINE_BYTES >> 20} MB", number)


def _with_plain_line_ends(path: Path, blocks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for index, block in enumerate(blocks):
        if index == 0:
            if block.startswith((b"\xff\xfe", b"\xfe\xff")):
                raise InputError(path, "the text is UTF-16; save it as UTF-8")
            if block.startswith(_ZIP_MAGIC):
                cause = "the file is a zip archive or a workbook; give it as text, plain or gzipped"
                raise InputError(path, cause)
            block = block.removeprefix(_UTF8_BOM)
        is_split_crlf = after_return and block.startswith(b"\n")
        after_return = block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block[1:] if is_split_crlf else block
