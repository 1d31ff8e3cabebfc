"""A covariance file's rows: a cursor over them, and their lists as flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.fields import field_blocks, positions, refuse
from rvwarehouse.formats.raremetal.header import FileHeader, peek_rows
from rvwarehouse.formats.variants import canonical_chrom

_LAYOUTS = (
    ("CHROM", "CURRENT_POS", "MARKERS_IN_WINDOW", "COV_MATRICES"),
    ("CHROM", "CURRENT_POS", "EXP", "COV_MATRICES"),
    ("CHROM", "START_POS", "END_POS", "NUM_MARKER", "MARKER_POS", "COV"),
)
_MAX_SPARSE_OFFSET = 10_000_000


class CovCursor:
    """Hands out a file's rows in order, holding one block of text and none before it is used."""

    def __init__(self, header: FileHeader, on_bytes: Progress | None) -> None:
        if header.columns not in _LAYOUTS:
            cause = f"unknown columns for a covariance file: {' '.join(header.columns)}"
            raise InputError(header.path, cause, header.column_line)
        self.header = header
        self._blocks = (_named(header, fields) for fields in field_blocks(header, on_bytes))
        self._held: pl.DataFrame | None = None
        self._first_place = _first_place(header)

    def next_place(self) -> tuple[str, str, int] | None:
        """The next row's chromosome, position and line; None at the end of the file."""
        if self._held is None and self._first_place:
            return self._first_place
        rows = self._fill()
        return (rows["chrom"][0], str(rows["pos"][0]), rows["line"][0]) if rows.height else None

    def take(self, count: int) -> Iterator[pl.DataFrame]:
        """The next `count` rows in blocks, or as many as the file has."""
        while count and (held := self._fill()).height:
            taken, self._held = held.head(count), held.slice(min(count, held.height))
            count -= taken.height
            yield taken

    def skip_to(self, line: int) -> None:
        while (held := self._fill()).height and held["line"][0] < line:
            self._held = held.filter(pl.col("line") >= line)

    def _fill(self) -> pl.DataFrame:
        if self._held is None or self._held.is_empty():
            self._held = next(self._blocks, pl.DataFrame())
        return self._held


def _first_place(header: FileHeader) -> tuple[str, str, int] | None:
    for line, row in peek_rows(header):
        chrom = pl.select(canonical_chrom(pl.lit(row["CHROM"]))).item()
        return chrom, row.get(header.columns[1], ""), line
    return None


def _named(header: FileHeader, fields: pl.DataFrame) -> pl.DataFrame:
    names = {"MARKERS_IN_WINDOW": "MARKER_POS", "COV_MATRICES": "COV"}
    return fields.rename(names, strict=False).with_columns(
        chrom=canonical_chrom(pl.col("CHROM")),
        pos=positions(header.path, fields, header.columns[1]),
    )


@dataclass(frozen=True)
class Entries:
    """The lists of some rows, end to end. Each row's list begins with its own variance."""

    lengths: NDArray[np.int64]
    values: NDArray[np.float64]
    positions: NDArray[np.int64] | None  # --newFormat lists none
    resolution: NDArray[np.float64]  # per row: --newFormat's last decimal place, else 0

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.lengths) - self.lengths


def parse_entries(path: Path, rows: pl.DataFrame) -> Entries:
    if "EXP" in rows.columns:
        return _parse_new_format(path, rows)
    texts = rows["COV"]
    if "NUM_MARKER" in rows.columns and texts.str.contains(":", literal=True).any():
        texts = texts.str.split(":").list.first()
    lengths, values = _lists(path, rows["line"], texts, pl.Float64)
    listed, places = _lists(path, rows["line"], rows["MARKER_POS"], pl.Int64)
    sizes = rows.with_columns(listed=listed, given=lengths)
    cause = "the row lists {listed} positions but {given} covariances"
    refuse(path, sizes, pl.col("listed") != pl.col("given"), cause)
    if "NUM_MARKER" in rows.columns:
        cause = "NUM_MARKER is '{NUM_MARKER}', but the row lists {listed} positions"
        refuse(path, sizes, pl.col("NUM_MARKER") != pl.col("listed").cast(pl.String), cause)
    return Entries(lengths, values, places, np.zeros(rows.height))


def parse_covariate_parts(
    path: Path, rows: pl.DataFrame
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """From rvtests' `XX:XZ:ZZ`, XZ for each row and the matrix ZZ; None if there is only XX."""
    parts = rows.select("line", parts=pl.col("COV").str.split(":"))
    count = pl.col("parts").list.len()
    if parts.select((count == 1).all()).item():
        return None
    refuse(path, parts, count != 3, "COV should have the three parts XX:XZ:ZZ")
    lines = rows["line"]
    widths, xz = _lists(path, lines, parts["parts"].list.get(1), pl.Float64)
    _, triangle = _lists(path, lines, parts["parts"].head(1).list.get(2), pl.Float64)
    width = int(widths[0])
    cause = "the parts XZ and ZZ of COV disagree on the number of covariates"
    is_uneven = (widths != width) | (len(triangle) != width * (width + 1) // 2)
    refuse(path, rows, pl.lit(pl.Series(is_uneven)), cause)
    zz = np.zeros((width, width))
    zz[np.tril_indices(width)] = triangle
    return xz.reshape(-1, width), zz + np.tril(zz, -1).T


def _lists(
    path: Path, lines: pl.Series, texts: pl.Series, dtype: type[pl.Float64 | pl.Int64]
) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Each comma-separated list's length, and all their numbers."""
    lists = texts.str.strip_suffix(",").str.split(",")
    lengths, words = lists.list.len().to_numpy().astype(np.int64), lists.explode()
    numbers = words.cast(dtype, strict=False)
    if numbers.has_nulls():
        index = numbers.is_null().arg_true()[0]
        row = int(np.searchsorted(np.cumsum(lengths), index, side="right"))
        what = "a position" if dtype is pl.Int64 else "a number"
        raise InputError(path, f"'{words[index][:40]}' is not {what}", lines[row])
    return lengths, numbers.to_numpy()


def _parse_new_format(path: Path, rows: pl.DataFrame) -> Entries:
    exponent = pl.col("EXP").cast(pl.Int64, strict=False)
    is_valid = exponent.is_between(-300, 300).fill_null(False)
    refuse(path, rows, ~is_valid, "EXP is '{EXP}', which is not an exponent")
    scale = 10.0 ** rows.select(exponent).to_series().to_numpy()
    dense = [_written_out(path, line, text) for line, text in rows["line", "COV"].iter_rows()]
    lengths, values = _lists(path, rows["line"], pl.Series(dense), pl.Float64)
    return Entries(lengths, values * np.repeat(scale, lengths), None, 1e-3 * scale)


def _written_out(path: Path, line: int, text: str) -> str:
    """Restore the zeros of a sparse row, in which `value:i` resumes at entry i."""
    if ":" not in text:
        return text
    values: list[str] = []
    for item in text.removesuffix(",").split(","):
        value, colon, offset = item.partition(":")
        if colon:
            if not (offset.isdecimal() and len(values) <= int(offset) <= _MAX_SPARSE_OFFSET):
                raise InputError(path, f"'{item[:40]}' has an impossible offset", line)
            values += ["0"] * (int(offset) - len(values))
        values.append(value)
    return ",".join(values)
