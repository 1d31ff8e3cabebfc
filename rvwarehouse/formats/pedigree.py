"""Merlin's PED file of people, and the DAT file that names its columns."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import read_whole
from rvwarehouse.formats.pedigree_samples import sample_frame
from rvwarehouse.formats.text.decoding import decode
from rvwarehouse.paths import File

_PERSON = ("family", "id", "father", "mother", "sex")
_WIDTHS = {"T": 1, "C": 1, "A": 1, "Z": 1, "S": 1, "M": 2}
_MISSING = {"X", "NA", "NAN", ".", "?"}
_MISSING_NUMBER = -99.999
_AFFECTIONS = {"0": 0.0, "1": 1.0, "U": 1.0, "N": 1.0, "2": 2.0, "A": 2.0, "D": 2.0, "Y": 2.0}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GENOTYPE_SLASH = re.compile(r"(?<=\w)/(?=\s*\w)")


@dataclass(frozen=True)
class Pedigree:
    """One row a person in each frame. A frame with no columns has no rows either."""

    samples: pl.DataFrame  # as in GenotypeFile
    traits: pl.DataFrame  # the T and A columns
    covariates: pl.DataFrame  # the C columns
    has_markers: bool
    warnings: tuple[str, ...] = ()


class Column(NamedTuple):
    """A line of a DAT file."""

    line: int
    kind: str
    name: str
    start: int  # among the fields of a PED line
    width: int


def read_pedigree(ped: File, dat: File) -> Pedigree:
    ped, warnings = Path(ped), list[str]()
    columns = read_columns(Path(dat), warnings)
    measured = [column for column in columns if column.kind in "TAC"]
    lines, people, values = [], [], []
    for line, fields in read_people(ped, columns, warnings):
        lines.append(line)
        people.append(fields[: len(_PERSON)])
        values.append([_value(ped, line, column, fields[column.start]) for column in measured])
    samples = samples_of(ped, lines, people)
    traits, covariates = [], []
    for place, column in enumerate(measured):
        series = pl.Series(column.name, [row[place] for row in values], pl.Float64)
        if column.kind == "C":
            covariates.append(series)
        else:
            traits.append(_affection(series, warnings) if column.kind == "A" else series)
    has_markers = any(column.kind == "M" for column in columns)
    return Pedigree(
        samples, pl.DataFrame(traits), pl.DataFrame(covariates), has_markers, tuple(warnings)
    )


def read_columns(dat: Path, warnings: list[str]) -> list[Column]:
    columns, names, start = [], set(), len(_PERSON)
    for line, text in _lines(dat, warnings):
        code, *words = text.split()
        kind, name = code.upper(), " ".join(words)
        if kind in ("E", "END"):
            break
        if skip := re.fullmatch(r"S(\d{1,9})", kind):
            kind, width = "S", int(skip[1])
        elif kind in _WIDTHS and (name or kind in "SZ"):
            width = _WIDTHS[kind]
        else:
            cause = f"expected a type (T, C, A, M, Z or S) and a name, not '{text[:40]}'"
            raise InputError(dat, cause, line)
        if kind in "TAC":
            if name in names:
                raise InputError(dat, f"the name '{name}' is repeated", line)
            names.add(name)
        columns.append(Column(line, kind, name, start, width))
        start += width
    if not columns:
        raise InputError(dat, "the file names no columns")
    return columns


def read_people(
    ped: Path, columns: Sequence[Column], warnings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and fields. A genotype is two fields, also if written as A/G."""
    width = columns[-1].start + columns[-1].width
    has_markers = any(column.kind == "M" for column in columns)
    for line, text in _lines(ped, warnings):
        if text.lower() == "end":
            return
        *fields, rest = text.split(maxsplit=len(_PERSON))
        fields += (_GENOTYPE_SLASH.sub(" ", rest) if has_markers else rest).split()
        if len(fields) != width:
            cause = f"{len(fields):,} fields parted by spaces or tabs, but the DAT file implies"
            raise InputError(ped, f"{cause} {width:,} (write a missing value as x)", line)
        yield line, fields


def samples_of(ped: Path, lines: Sequence[int], people: Sequence[Sequence[str]]) -> pl.DataFrame:
    fields = {name: [person[place] for person in people] for place, name in enumerate(_PERSON)}
    return sample_frame(ped, lines, **fields)


def _lines(path: Path, warnings: list[str]) -> Iterator[tuple[int, str]]:
    text = decode(path, read_whole(path))
    warnings += text.warnings
    for number, line in enumerate(text.data.split(b"\n"), 1):
        if (stripped := line.decode().strip()) and not stripped.startswith("#"):
            yield number, stripped


def _value(ped: Path, line: int, column: Column, text: str) -> float | None:
    if text.upper() in _MISSING:
        return None
    number = float(text) if _NUMBER.fullmatch(text) else math.nan
    if number == _MISSING_NUMBER or (column.kind == "A" and number == -9):
        return None
    if column.kind == "A":
        number = number if number in (0, 1, 2) else _AFFECTIONS.get(text.upper(), math.nan)
    if not math.isfinite(number):
        expected = "1 (unaffected), 2 (affected)" if column.kind == "A" else "a number"
        raise InputError(ped, f"{column.name} is '{text}', not {expected} or x (missing)", line)
    return number


def _affection(status: pl.Series, warnings: list[str]) -> pl.Series:
    """Merlin's 0 is missing, but a column of 0 and 1 alone would then have no cases."""
    if set(status.drop_nulls()) == {0, 1}:
        warnings.append(f"{status.name} holds only 0 and 1, so 1 is taken for a case.")
        return status
    return status.replace(0, None)
