"""Writes text that is bgzipped, with a tabix index or without.

The blocks are written here and not by htslib, which does not say why a write has failed.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from isal import isal_zlib

from rvwarehouse.errors import RvwError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.compressed import BGZF_END

_BLOCK_BYTES = 0xFF00  # so that even text that does not shrink fits in BGZF's 64 KB
_BLOCK_START = BGZF_END[:16]  # up to the size
_TWO_COLUMNS = {"seq_col": 0, "start_col": 1, "end_col": 1}


@contextmanager
def bgzipped_file(path: Path, data: Path) -> Iterator[Callable[[str], None]]:
    """Write to `data`, the temporary name of `path`."""
    waiting = bytearray()
    with data.open("wb", buffering=0) as file:

        def put(block: bytes) -> None:
            try:
                while block:
                    block = block[file.write(block) :]
            except OSError as error:  # named here, as several files may be open at once
                raise RvwError(f"Cannot write {path}: {error.strerror}") from error

        def write(text: str) -> None:
            waiting.extend(text.encode())
            while len(waiting) > _BLOCK_BYTES:
                put(_block(bytes(waiting[:_BLOCK_BYTES])))
                del waiting[:_BLOCK_BYTES]

        yield write
        put(_block(bytes(waiting)) + BGZF_END)


@contextmanager
def indexed_file(
    path: Path, publish: ExitStack, *, is_vcf: bool = False
) -> Iterator[Callable[[str], None]]:
    """Lines start with a chromosome and a position.

    The file and its index keep temporary names until `publish` closes.
    """
    import pysam

    data = publish.enter_context(atomic_path(path))
    with bgzipped_file(path, data) as write:
        yield write
    index = publish.enter_context(atomic_path(Path(f"{path}.tbi")))
    layout: dict[str, Any] = {"preset": "vcf"} if is_vcf else _TWO_COLUMNS
    try:
        pysam.tabix_index(str(data), force=True, index=str(index), **layout)
    except OSError as error:
        cause = "the disk is full, or positions are out of order or past tabix's 536,870,912"
        raise RvwError(f"Cannot write the index of {path}: {cause}") from error


def _block(text: bytes) -> bytes:
    packed = isal_zlib.compress(text, level=2, wbits=-15)
    end = struct.pack("<II", isal_zlib.crc32(text), len(text))
    size = len(_BLOCK_START) + 2 + len(packed) + len(end)
    return _BLOCK_START + struct.pack("<H", size - 1) + packed + end
