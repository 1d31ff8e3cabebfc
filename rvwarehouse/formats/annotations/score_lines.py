"""The lines of a file too large for memory: through its index, or else in one pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse import progress
from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.tabix import UnusableIndexError, find_index, indexed_lines
from rvwarehouse.formats.compressed import line_blocks
from rvwarehouse.formats.text.tables import text_blocks

_LINES = pl.Schema({"line": pl.Int64, "text": pl.String})

Sift = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Layout:
    """Where a file's rows begin, and which of their fields (from 0) say where they lie."""

    path: Path
    header_lines: int
    chrom: int
    positions: tuple[int, ...]  # REVEL has one for each build
    separator: str = "\t"
    hand_written: bool = False  # so it may be saved in any way, and its last line lack an end


def sift_lines(
    layout: Layout, sites: pl.DataFrame, sift: Sift, warnings: list[str]
) -> pl.DataFrame:
    """What `sift` keeps of batches of `line, text`, which hold at least the rows at `sites`.

    Only what is kept adds up in memory. Through an index, a long record may come twice.
    """
    nothing = sift(pl.DataFrame(schema=_LINES))
    index = find_index(layout.path)
    if index and len(layout.positions) == 1:
        batches = indexed_lines(layout.path, index, (layout.chrom, *layout.positions), sites)
        try:
            return _gather(nothing, (sift(_unnumbered(batch)) for batch in batches))
        except UnusableIndexError as error:
            warnings.append(f"{index}: {error}, so the whole file was read; index it again")
        except InputError:
            pass  # an index knows no line numbers; the pass below meets the same row, and does
        finally:
            batches.close()
    with progress.bar(f"Reading {layout.path.name}", layout.path.stat().st_size) as advance:
        return _gather(nothing, map(sift, _all_lines(layout, advance, warnings)))


def _gather(nothing: pl.DataFrame, parts: Iterator[pl.DataFrame]) -> pl.DataFrame:
    # A kept text is a view that would hold its whole batch in memory; Arrow's form is a copy.
    copies = (pl.DataFrame(part.to_arrow()) for part in parts if not part.is_empty())
    return pl.concat([nothing, *copies], rechunk=True)


def _unnumbered(texts: list[str]) -> pl.DataFrame:
    lines = pl.Series("text", texts, pl.String).to_frame()
    return lines.select(pl.lit(None, pl.Int64).alias("line"), "text")


def _all_lines(
    layout: Layout, advance: Callable[[int], None], warnings: list[str]
) -> Iterator[pl.DataFrame]:
    text = pl.col("text")
    for first, block in _blocks(layout, advance, warnings):
        try:
            texts = pl.Series("text", [block.decode()]).str.split("\n").explode()
        except UnicodeDecodeError as error:
            line = first + block.count(b"\n", 0, error.start)
            raise InputError(layout.path, "the text is not UTF-8", line) from None
        numbers = pl.int_range(first, first + len(texts), eager=True)
        yield pl.DataFrame({"line": numbers, "text": texts}).filter(
            pl.col("line") > layout.header_lines,
            text.str.strip_chars_start() != "",
            ~text.str.starts_with("#"),
        )


def _blocks(
    layout: Layout, advance: Callable[[int], None], warnings: list[str]
) -> Iterator[tuple[int, bytes]]:
    path, cause = layout.path, "the last line has no line end, so the file may be truncated"
    if layout.hand_written:
        for first, text in text_blocks(path, advance):
            warnings += text.warnings
            if text.data.rpartition(b"\n")[2].strip():
                last = first + text.data.count(b"\n")
                warnings.append(f"{path}, line {last}: {cause}")
            yield first, text.data
        return
    for first, block in line_blocks(path, advance):
        if not block.endswith(b"\n") and block.strip():
            raise InputError(path, f"{cause}; if it is whole, add one", first)
        yield first, block
