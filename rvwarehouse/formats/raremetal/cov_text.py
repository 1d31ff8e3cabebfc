"""A covariance file's rows: a cursor over them, and their lists as flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.fields import field_blocks, spans
from rvwarehouse.formats.raremetal.header import FileHeader, peek_rows
from rvwarehouse.formats.regions import chromosome
from rvwarehouse.formats.score_checks import positions, refuse

_LAYOUTS = (
    ("CHROM", "CURRENT_POS", "MARKERS_IN_WINDOW", "COV_MATRICES"),
    ("CHROM", "CURRENT_POS", "EXP", "COV_MATRICES"),
    ("CHROM", "START_POS", "END_POS", "NUM_MARKER", "MARKER_POS", "COV"),
)
_MAX_OFFSET_DIGITS = 7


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
        return chromosome(row["CHROM"]), row.get(header.columns[1], ""), line
    return None


def _named(header: FileHeader, fields: pl.DataFrame) -> pl.DataFrame:
    names = {"MARKERS_IN_WINDOW": "MARKER_POS", "COV_MATRICES": "COV"}
    chroms = {chrom: chromosome(chrom) for chrom in fields["CHROM"].unique()}
    return fields.rename(names, strict=False).with_columns(
        chrom=pl.col("CHROM").replace_strict(chroms),
        pos=positions(header.path, fields, header.columns[1]),
    )


class PositionText:
    """A chromosome's positions as one list, of which each row's list should be a stretch.

    Comparing text takes a tenth of the time of parsing it.
    """

    def __init__(self, places: NDArray[np.int64]) -> None:
        words = pl.Series(places).cast(pl.String) + ","
        self._text = words.str.join().item()
        self._offsets = np.append(0, np.cumsum(words.str.len_bytes().to_numpy(), dtype=np.int64))

    def matches(self, texts: pl.Series, start: int, lengths: NDArray[np.int64]) -> bool:
        """Whether the rows from `start` on each list themselves and those that follow."""
        own = np.arange(start, start + len(lengths))
        if (own + lengths).max() >= len(self._offsets):
            return False
        texts, begins = texts.str.strip_suffix(","), self._offsets[own]
        sizes = self._offsets[own + lengths] - begins - 1
        return np.array_equal(texts.str.len_bytes().to_numpy(), sizes) and all(
            map(self._text.startswith, texts.to_list(), begins.tolist())
        )


@dataclass(frozen=True)
class Entries:
    """The lists of some rows, end to end. Each row's list begins with its own variance."""

    lengths: NDArray[np.int64]
    values: Floats
    positions: NDArray[np.int64] | None  # None if they are just those of the next rows
    resolution: Floats  # per row: --newFormat's last decimal place, else 0

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.lengths) - self.lengths


def parse_entries(path: Path, rows: pl.DataFrame, expected: PositionText, start: int) -> Entries:
    """`start` is the first row's place in `expected`."""
    if "EXP" in rows.columns:
        return _parse_new_format(path, rows)
    texts = rows["COV"]
    if "NUM_MARKER" in rows.columns and texts.str.contains(":", literal=True).any():
        texts = texts.str.split(":").list.first()
    lengths, values = _lists(path, rows["line"], texts, pl.Float64)
    listed, places = lengths, None
    if not expected.matches(rows["MARKER_POS"], start, lengths):
        listed, places = _lists(path, rows["line"], rows["MARKER_POS"], pl.Int64)
    sizes = rows.with_columns(listed=listed, given=lengths)
    cause = "the row lists {listed} positions but {given} covariances"
    refuse(path, sizes, pl.col("listed") != pl.col("given"), cause)
    if "NUM_MARKER" in rows.columns:
        cause = "NUM_MARKER is '{NUM_MARKER}', but the row lists {listed} positions"
        refuse(path, sizes, pl.col("NUM_MARKER") != pl.col("listed").cast(pl.String), cause)
    return Entries(lengths, values, places, np.zeros(rows.height))


def parse_covariate_parts(path: Path, rows: pl.DataFrame) -> tuple[Floats, Floats] | None:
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
    if dtype is pl.Float64 and (parsed := _decimal_lists(texts)):
        return parsed
    lists = texts.str.strip_suffix(",").str.split(",")
    lengths, words = lists.list.len().to_numpy().astype(np.int64), lists.explode()
    numbers = words.cast(dtype, strict=False)
    if numbers.has_nulls():
        index = numbers.is_null().arg_true()[0]
        row = int(np.searchsorted(np.cumsum(lengths), index, side="right"))
        what = "a position" if dtype is pl.Int64 else "a number"
        raise InputError(path, f"'{words[index][:40]}' is not {what}", lines[row])
    return lengths, numbers.to_numpy()


def _decimal_lists(texts: pl.Series) -> tuple[NDArray[np.int64], Floats] | None:
    """As `_lists`, without making a string of each number. None unless all are finite."""
    if not texts.str.ends_with(",").all():
        texts = texts.str.strip_suffix(",") + ","
    text = texts.str.join().cast(pl.Binary).item()
    commas = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(","))
    try:
        parsed = spans(text, np.append(0, commas[:-1] + 1), commas).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    numbers = np.frombuffer(parsed.buffers()[1], np.float64, len(parsed))[::2].copy()
    row_ends = np.cumsum(texts.str.len_bytes().to_numpy(), dtype=np.int64)
    lengths = np.diff(np.searchsorted(commas, row_ends), prepend=0)
    return (lengths, numbers) if np.isfinite(numbers).all() else None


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
            is_number = offset.isdecimal() and len(offset) <= _MAX_OFFSET_DIGITS
            if not is_number or int(offset) < len(values):
                raise InputError(path, f"'{item[:40]}' has an impossible offset", line)
            values += ["0"] * (int(offset) - len(values))
        values.append(value)
    return ",".join(values)
