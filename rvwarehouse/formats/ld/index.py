"""The text index of REMETA's and regenie's LD: gene, offsets, then lists of variant IDs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.variants import parse_variants

_MAX_OFFSET_DIGITS = 19


@dataclass(frozen=True)
class IndexEntry:
    gene: str
    offsets: list[int]
    sizes: list[int]  # of each list of IDs
    ids: list[str]  # the lists, end to end
    line: int

    @property
    def label(self) -> str:
        return f"gene {self.gene[:80]!r}"


def index_entries(
    path: Path, n_lists: int, on_bytes: Progress | None = None
) -> Iterator[list[IndexEntry]]:
    """Batches of lines that each have `n_lists` offsets and as many lists of IDs."""
    is_empty = True
    for first_line, block in line_blocks(path, on_bytes):
        if not block.endswith(b"\n"):
            raise InputError(path, "the file is truncated: its last line has no end", first_line)
        lines = enumerate(block.split(b"\n"), first_line)
        if entries := [_entry(path, text, line, n_lists) for line, text in lines if text]:
            is_empty = False
            yield entries
    if is_empty:
        raise InputError(path, "the index lists no genes")


def indexed_genes(
    path: Path, n_lists: int, on_bytes: Progress | None
) -> Iterator[tuple[IndexEntry, pl.DataFrame]]:
    """Each line with its canonical variants, which are parsed a batch at a time for speed."""
    for entries in index_entries(path, n_lists, on_bytes):
        variants = parse_variants([name for entry in entries for name in entry.ids]).rechunk()
        start = 0
        for entry in entries:
            own = variants.slice(start, len(entry.ids))
            start += len(entry.ids)
            if own["pos"].has_nulls():
                name = entry.ids[own["pos"].is_null().arg_true()[0]]
                cause = (
                    f"the variant ID {name[:80]!r} is not chrom:pos:ref:alt, and the LD files say "
                    "nothing else of a variant; replace the IDs in this index, keeping their order"
                )
                raise InputError(path, cause, entry.line)
            yield entry, own


def _entry(path: Path, text: bytes, line: int, n_lists: int) -> IndexEntry:
    try:
        gene, *fields = text.decode().split("\t")
    except UnicodeDecodeError:
        raise InputError(path, "the index is not text", line) from None
    if len(fields) != 2 * n_lists:
        cause = f"expected {2 * n_lists + 1} tab-separated fields, found {len(fields) + 1}"
        raise InputError(path, cause, line)
    for offset in fields[:n_lists]:
        if not (offset.isascii() and offset.isdigit() and len(offset) <= _MAX_OFFSET_DIGITS):
            raise InputError(path, f"{offset[:80]!r} is not an offset", line)
    lists = [field.split(",") if field else [] for field in fields[n_lists:]]
    offsets = [int(offset) for offset in fields[:n_lists]]
    ids = [name for names in lists for name in names]
    return IndexEntry(gene, offsets, [len(names) for names in lists], ids, line)
