"""The rows of a score or covariance file as blocks of text fields, and checks that name a line."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.raremetal.header import FileHeader, column_names
from rvwarehouse.formats.variants import MAX_POSITION

# RAREMETALWORKER leaves these off its monomorphic rows. Column names are read in capitals.
_OPTIONAL_LAST_COLUMNS = ("CASEAC", "CONTROLAC")


def field_blocks(
    header: FileHeader, on_bytes: Progress | None, *, peek: bool = False
) -> Iterator[pl.DataFrame]:
    """Frames of `line` and one text column for each of the file's, never empty."""
    for first_line, block in line_blocks(header.path, on_bytes, peek=peek):
        rows = _rows(header, first_line, block)
        if rows.is_empty():
            continue
        if not block.endswith(b"\n"):
            cause = "the file is truncated: its last line has no line end; if it is whole, add one"
            raise InputError(header.path, cause, first_line)
        yield _split(header, rows)


def _rows(header: FileHeader, first_line: int, block: bytes) -> pl.DataFrame:
    """Leaves out trailers, and the further headers of files that were joined end to end."""
    numbers, texts = [], []
    for number, text in enumerate(block.decode(errors="replace").split("\n"), first_line):
        if number <= header.column_line or not text or text.isspace():
            continue
        if not text.startswith(("#", "CHROM\t")):
            numbers.append(number)
            texts.append(text)
        elif (names := column_names(text))[0] == "CHROM" and names != header.columns:
            cause = "a second header names other columns than the first"
            raise InputError(header.path, cause, number)
    return pl.DataFrame({"line": numbers, "text": texts}, {"line": pl.Int64, "text": pl.String})


def _split(header: FileHeader, rows: pl.DataFrame) -> pl.DataFrame:
    width = len(header.columns)
    widths = [width, width - 2] if header.columns[-2:] == _OPTIONAL_LAST_COLUMNS else [width]
    fields, count = pl.col("fields"), pl.col("count")
    rows = rows.with_columns(fields=pl.col("text").str.split("\t"))
    rows = rows.with_columns(count=fields.list.len())
    has_spare_tab = (count == width + 1) & pl.col("text").str.ends_with("\t")
    cause = f"expected {width} tab-separated fields, found {{count}}"
    refuse(header.path, rows, ~(count.is_in(widths) | has_spare_tab), cause)
    named = {name: fields.list.get(i, null_on_oob=True) for i, name in enumerate(header.columns)}
    return rows.select("line", **named)


def refuse(path: Path, rows: pl.DataFrame, is_bad: pl.Expr, cause: str) -> None:
    """Raise for the first bad row. `cause` may name the row's values in braces."""
    bad = rows.filter(is_bad)
    if not bad.is_empty():
        row = bad.row(0, named=True)
        raise InputError(path, cause.format_map(row), row["line"])


def positions(path: Path, rows: pl.DataFrame, column: str) -> pl.Series:
    position = pl.col(column).str.strip_chars().cast(pl.Int64, strict=False)
    is_valid = position.is_between(0, MAX_POSITION).fill_null(False)
    refuse(path, rows, ~is_valid, f"{column} is '{{{column}}}', which is not a position")
    return rows.select(position).to_series()
