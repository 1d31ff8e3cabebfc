"""Lines near given sites through a tabix or CSI index, once the index is shown to fit its file."""

import gzip
import os
import zlib
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from rvwarehouse import progress
from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import BGZF_END, NO_END_BLOCK, is_bgzf
from rvwarehouse.formats.indexes import describe_index
from rvwarehouse.formats.variants import canonical_chrom

if TYPE_CHECKING:
    from pysam import TabixFile

# Each query scans from the start of a 16 kb window, so reading across a short gap costs less.
_MERGED_GAP = 4096
_BATCH_CHARACTERS = 4 << 20
_LINES_AT_ONCE = 256
_CHEAP_TO_READ_BYTES = 16 << 20


class UnusableIndexError(Exception):
    """The index cannot be trusted to find every row."""


def find_index(path: Path) -> Path | None:
    """The newest index beside the file, unless that is older than a file that is soon read."""
    beside = (path.with_name(path.name + suffix) for suffix in (".tbi", ".csi"))
    index = max(filter(Path.is_file, beside), key=lambda found: found.stat().st_mtime, default=None)
    data = path.stat()
    if index and index.stat().st_mtime < data.st_mtime and data.st_size < _CHEAP_TO_READ_BYTES:
        return None
    return index


def indexed_lines(
    path: Path, index: Path, columns: tuple[int, ...], sites: pl.DataFrame
) -> Generator[list[str]]:
    """Batches of lines; `columns` are the chromosome's and the position's, from 0."""
    import pysam

    _check_fit(path, index, columns)
    verbosity = pysam.set_verbosity(0)
    try:
        with pysam.TabixFile(str(path.absolute()), index=str(index), encoding="utf-8") as file:
            if any(next(file.fetch(contig), None) is None for contig in file.contigs):
                raise UnusableIndexError("the index was made for another version of the file")
            yield from _batches(file, _ranges(sites, file.contigs), f"Reading {path.name}")
    except (OSError, ValueError) as error:
        raise UnusableIndexError(f"reading through the index failed ({error})") from None
    finally:
        pysam.set_verbosity(verbosity)


def _ranges(sites: pl.DataFrame, contigs: list[str]) -> pl.DataFrame:
    """Merged `contig, start, end` round the sites, wide enough for an index from 0 or from 1."""
    names = pl.Series("contig", contigs, pl.String).to_frame()
    start, end = pl.col("start"), pl.col("end")
    opens_range = (start > end.cum_max().shift(1) + _MERGED_GAP).fill_null(True)
    return (
        sites.join(names.with_columns(chrom=canonical_chrom(pl.col("contig"))), on="chrom")
        .select(
            "contig",
            start=(pl.col("pos") - 1).clip(0),
            end=pl.col("pos") + pl.col("ref").str.len_bytes(),
        )
        .sort("contig", "start")
        .with_columns(range=opens_range.cum_sum().over("contig"))
        .group_by("contig", "range", maintain_order=True)
        .agg(start.min(), end.max())
        .drop("range")
    )


def _batches(file: "TabixFile", ranges: pl.DataFrame, label: str) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    with progress.bar(label, len(ranges)) as advance:
        for contig, start, end in ranges.iter_rows():
            found = file.fetch(contig, start, end)
            while lines := list(islice(found, _LINES_AT_ONCE)):
                batch += lines
                size += sum(map(len, lines))
                if size > _BATCH_CHARACTERS:
                    yield batch
                    batch, size = [], 0
                if len(lines) < _LINES_AT_ONCE:
                    break
            advance(1)
    yield batch


def _check_fit(path: Path, index: Path, columns: tuple[int, ...]) -> None:
    """Dates prove little after a download, but an index must end where its file's data do."""
    if (facts := describe_index(index)) is None:
        raise UnusableIndexError("the index is damaged")
    if facts.columns != columns:
        raise UnusableIndexError("the index is on other columns than those needed")
    if not _ends_at(path, facts.last_offset):
        raise UnusableIndexError("the index was made for another version of the file")


def _ends_at(path: Path, virtual_offset: int) -> bool:
    block, within = divmod(virtual_offset, 1 << 16)
    size = path.stat().st_size
    with path.open("rb") as file:
        if size < len(BGZF_END) or not is_bgzf(file.read(len(BGZF_END))):
            return False
        file.seek(-len(BGZF_END), os.SEEK_END)
        if file.read() != BGZF_END:
            raise InputError(path, NO_END_BLOCK)
        if not 0 <= size - block <= (1 << 16) + len(BGZF_END):
            return False
        file.seek(block)
        try:
            rest = gzip.decompress(file.read())
        except (OSError, EOFError, zlib.error):
            return False
    return len(rest) == within
