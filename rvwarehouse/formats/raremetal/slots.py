"""Matching a covariance file to its score file, which only the order of rows can do."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.errors import InputError
from rvwarehouse.formats.raremetal.cov_text import Entries, PositionText
from rvwarehouse.formats.raremetal.header import FileHeader

OTHER_STUDY = "Is this the covariance file of another study or trait?"


@dataclass(frozen=True)
class Slots:
    """One chromosome's rows with a score, loaded or not: each has a row in the covariance file."""

    header: FileHeader
    chrom: str
    is_binary: bool
    line: NDArray[np.int64]
    pos: NDArray[np.int64]
    people: Floats
    frequency: Floats
    v: Floats  # on the file's own scale
    squares: Floats  # the centred genotypes' sum of squares, or NaN
    row: NDArray[np.int32]  # in the segment's scores; -1 if set aside or without variance

    @classmethod
    def of(cls, header: FileHeader, rows: pl.DataFrame, is_binary: bool) -> Self:
        is_loaded = pl.col("is_loaded")
        row = pl.when(is_loaded & (pl.col("v") > 0)).then(is_loaded.cum_sum().cast(pl.Int32) - 1)
        scored = rows.with_columns(row=row.otherwise(-1)).filter("is_scored")
        names = ("line", "pos", "people", "frequency", "v", "squares", "row")
        return cls(header, rows["chrom"][0], is_binary, *(scored[n].to_numpy() for n in names))

    @cached_property
    def position_text(self) -> PositionText:
        return PositionText(self.pos)

    def __len__(self) -> int:
        return len(self.pos)

    def describe(self, slot: int) -> str:
        return f"{self.chrom}:{self.pos[slot]} ({self.header.path}, line {self.line[slot]})"


def check_rows(path: Path, rows: pl.DataFrame, slots: Slots, start: int) -> None:
    """The covariance rows must be those of the slots from `start` on."""
    expected = slots.pos[start : start + rows.height]
    wrong = (rows["pos"].to_numpy() != expected) | (rows["chrom"] != slots.chrom).to_numpy()
    if wrong.any():
        index = int(wrong.argmax())
        chrom, pos, line = rows["chrom", "pos", "line"].row(index)
        cause = f"the row is for {chrom}:{pos}, but the next scored variant is"
        raise InputError(path, f"{cause} {slots.describe(start + index)}. {OTHER_STUDY}", line)


def match_entries(
    path: Path, lines: pl.Series, entries: Entries, slots: Slots, start: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each entry, its row's slot and its own: `len(slots)` if the score file lacks it."""
    own = np.arange(start, start + len(entries.lengths))
    first = np.repeat(own, entries.lengths)
    second = np.arange(len(first)) + np.repeat(own - entries.starts, entries.lengths)
    if entries.positions is not None and _misplaced(entries.positions, second, slots).any():
        # RAREMETALWORKER's --variantList leaves out rows, but not their entries in other rows.
        is_scored = np.isin(entries.positions, slots.pos)
        is_scored[entries.starts] = True
        rank = np.cumsum(is_scored, dtype=np.int64)
        second = rank + np.repeat(own - rank[entries.starts], entries.lengths)
        wrong = _misplaced(entries.positions, second, slots) & is_scored
        if wrong.any():
            index = int(wrong.argmax())
            slot = int(second[index])
            expected = slots.describe(slot) if slot < len(slots) else "no further variant"
            cause = f"the row lists position {entries.positions[index]} where the scores have"
            line = lines[int(first[index]) - start]
            raise InputError(path, f"{cause} {expected}. {OTHER_STUDY}", line)
        second[~is_scored] = len(slots)
    return first, np.minimum(second, len(slots))


def _misplaced(positions: NDArray[np.int64], slot: NDArray[np.int64], slots: Slots) -> Flags:
    """In a file cut to a region, lists rightly run on past the last slot."""
    expected = slots.pos.take(slot, mode="clip")
    wrong: Flags = positions != expected
    if wrong.any():
        wrong &= (slot < len(slots)) | (positions < expected)
    return wrong
