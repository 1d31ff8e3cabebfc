"""Text that is bgzipped and tabix-indexed by its first two columns.

The blocks are written here and not by htslib, which does not say why a write has failed.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from isal import isal_zlib

from rvwarehouse.errors import RvwError
from rvwarehouse.formats.atomic import atomic_path

_BLOCK_BYTES = 0xFF00  # so that even text that does not shrink fits in BGZF's 64 KB
_BLOCK_START = bytes.fromhex("1f8b08040000000000ff060042430200")
_END_BLOCK = _BLOCK_START + bytes.fromhex("1b0003000000000000000000")


@contextmanager
def indexed_file(path: Path, publish: ExitStack) -> Iterator[Callable[[str], None]]:
    """The file and its index keep temporary names until `publish` closes."""
    import pysam

    data = publish.enter_context(atomic_path(path))
    waiting = bytearray()
    with data.open("wb", buffering=0) as file:

        def put(block: bytes) -> None:
            try:
                while block:
                    block = block[file.write(block) :]
            except OSError as error:  # named here, as several files are open at once
                raise RvwError(f"Cannot write {path}: {error.strerror}") from error

        def write(text: str) -> None:
            waiting.extend(text.encode())
            while len(waiting) > _BLOCK_BYTES:
                put(_block(bytes(waiting[:_BLOCK_BYTES])))
                del waiting[:_BLOCK_BYTES]

        yield write
        put(_block(bytes(waiting)) + _END_BLOCK)
    index = publish.enter_context(atomic_path(Path(f"{path}.tbi")))
    try:
        pysam.tabix_index(
            str(data), force=True, seq_col=0, start_col=1, end_col=1, index=str(index)
        )
    except OSError as error:
        cause = "the disk is full, or positions are out of order or past tabix's 536,870,912"
        raise RvwError(f"Cannot write the index of {path}: {cause}") from error


def _block(text: bytes) -> bytes:
    packed = isal_zlib.compress(text, level=2, wbits=-15)
    end = struct.pack("<II", isal_zlib.crc32(text), len(text))
    size = len(_BLOCK_START) + 2 + len(packed) + len(end)
    return _BLOCK_START + struct.pack("<H", size - 1) + packed + end
