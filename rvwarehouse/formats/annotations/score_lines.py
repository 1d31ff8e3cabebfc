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
from rvwarehouse.formats.variants import MAX_POSITION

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


def refuse_first(path: Path, rows: pl.DataFrame, is_bad: pl.Expr, cause: pl.Expr) -> None:
    """Raise for the first bad one among `rows`, which have a `line`."""
    bad = rows.filter(is_bad)
    if not bad.is_empty():
        line, text = bad.head(1).select("line", cause.alias("cause")).row(0)
        raise InputError(path, text, line)


def numbers(
    path: Path, rows: pl.DataFrame, name: str, title: str, kind: type[pl.DataType] = pl.Float64
) -> pl.Series:
    """The text column `name`, which the file calls `title`, as finite numbers or nulls."""
    text = missing_as_null(pl.col(name))
    value = text.cast(kind, strict=False)
    wanted = "a whole number" if kind is pl.Int64 else "a number"
    cause = pl.format("{} is '{}', not {}", pl.lit(title), text, pl.lit(wanted))
    refuse_first(path, rows, text.is_not_null() & ~value.is_finite().fill_null(False), cause)
    return rows.select(value.alias(name)).to_series()


def positions(path: Path, rows: pl.DataFrame, name: str, *, optional: bool = False) -> pl.Series:
    """The text column `name` as positions; an `optional` one may be missing."""
    values = rows[name].cast(pl.Int64, strict=False)
    if not values.has_nulls() and values.is_between(0, MAX_POSITION).all():
        return values
    text = pl.col(name).str.strip_chars()
    value = text.cast(pl.Int64, strict=False)
    is_bad = ~value.is_between(0, MAX_POSITION).fill_null(False)
    if optional:
        is_bad &= text.is_null() | missing_as_null(text).is_not_null()
    cause = pl.format("'{}' is not a position", text).fill_null("the row has too few fields")
    refuse_first(path, rows, is_bad, cause)
    return rows.select(value).to_series()


def missing_as_null(text: pl.Expr) -> pl.Expr:
    text = text.str.strip_chars()
    return pl.when(~text.is_in(["", ".", "NA", "nan", "NaN"])).then(text)
