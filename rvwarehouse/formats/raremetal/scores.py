"""A score file's rows as checked numbers, one chromosome at a time."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.fields import field_blocks, positions, refuse
from rvwarehouse.formats.raremetal.header import FileHeader
from rvwarehouse.formats.variants import canonicalize


class _Number(NamedTuple):
    column: str
    low: float
    high: float
    whole: bool = False


_MAX_PEOPLE = 2**31 - 1
_MAX_STATISTIC = 1e150  # so that its square is finite
_REQUIRED = ("POS", "REF", "ALT", "N_INFORMATIVE", "U_STAT", "SQRT_V_STAT")
_NUMBERS = {
    "people": _Number("N_INFORMATIVE", 1, _MAX_PEOPLE, whole=True),
    "af": _Number("AF", 0, 1),
    "ac": _Number("INFORMATIVE_ALT_AC", 0, 2 * _MAX_PEOPLE),
    "call_rate": _Number("CALL_RATE", 0, 1),
    "hwe_p": _Number("HWE_PVALUE", 0, 1),
    "n_ref": _Number("N_REF", 0, _MAX_PEOPLE, whole=True),
    "n_het": _Number("N_HET", 0, _MAX_PEOPLE, whole=True),
    "n_hom": _Number("N_ALT", 0, _MAX_PEOPLE, whole=True),
    "u": _Number("U_STAT", -_MAX_STATISTIC, _MAX_STATISTIC),
    "sqrt_v": _Number("SQRT_V_STAT", 0, _MAX_STATISTIC),
}
# For a binary trait these columns hold `all:case:control`.
_BY_STATUS = ("af", "ac", "call_rate", "hwe_p", "n_ref", "n_het", "n_hom")
_MISSING = ["NA", "na", "nan", "-nan", "NaN", "NAN", ".", ""]
# RAREMETALWORKER's internal missing value, and rvtests' frequency of nobody.
_MISSING_NUMBERS = {"HWE_PVALUE": 6.66666e-66, "AF": -1.0}


def check_columns(header: FileHeader) -> None:
    missing = [column for column in _REQUIRED if column not in header.columns]
    if not {"INFORMATIVE_ALT_AC", "AF", "ALL_AF", "N_HET"} & set(header.columns):
        missing.append("INFORMATIVE_ALT_AC")
    if missing:
        raise InputError(header.path, f"no column {', '.join(missing)}", header.column_line)


def is_binary(row: dict[str, str]) -> bool:
    return any(":" in row.get(_NUMBERS[name].column, "") for name in _BY_STATUS)


def chromosomes(
    header: FileHeader, binary: bool, on_bytes: Progress | None
) -> Iterator[pl.DataFrame]:
    """Each run of rows on one chromosome, in the file's order."""
    runs = (
        run
        for fields in field_blocks(header, on_bytes)
        for run in _runs(parse_rows(header, fields, binary))
    )
    for _, parts in groupby(runs, key=lambda run: run["chrom"][0]):
        yield pl.concat(parts, rechunk=True)


def _runs(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    start = 0
    for length in rows["chrom"].rle().struct.field("len"):
        yield rows.slice(start, length)
        start += length


def parse_rows(header: FileHeader, fields: pl.DataFrame, binary: bool) -> pl.DataFrame:
    """The variant, and each of `_NUMBERS` (null where missing), with `case_` ones if binary."""
    path = header.path
    fields = fields.rename({"ALL_AF": "AF"}, strict=False)
    absent = {"ID", *(number.column for number in _NUMBERS.values())} - set(fields.columns)
    fields = fields.with_columns(pl.lit(None, pl.String).alias(column) for column in absent)
    refuse(path, fields, pl.col("CHROM").str.strip_chars() == "", "CHROM is empty")
    rows = fields.select(
        "line",
        chrom="CHROM",
        pos=positions(path, fields, "POS"),
        ref="REF",
        alt="ALT",
        rsid=pl.when(~pl.col("ID").is_in(_MISSING)).then("ID"),
    )
    for name, number in _NUMBERS.items():
        texts = fields.select("line", text=number.column)
        if binary and name in _BY_STATUS:
            texts, of_cases = _split_by_status(header, texts, number.column)
            rows = rows.with_columns(_parse(header, of_cases, number).alias(f"case_{name}"))
        rows = rows.with_columns(_parse(header, texts, number).alias(name))
    refuse(path, rows, pl.col("people").is_null(), "N_INFORMATIVE is missing")
    lacks_u = pl.col("u").is_null() & (pl.col("sqrt_v") > 0)
    refuse(path, rows, lacks_u, "U_STAT is missing, though SQRT_V_STAT is {sqrt_v}")
    return canonicalize(rows)


def _split_by_status(
    header: FileHeader, texts: pl.DataFrame, column: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    text = pl.col("text")
    is_bad = (text.str.count_matches(":", literal=True) != 2) & ~text.is_in(_MISSING)
    cause = f"{column} is '{{text}}', but a binary trait has all:case:control"
    refuse(header.path, texts, is_bad, cause)
    parts = texts.select("line", text.str.split_exact(":", 1)).unnest("text")
    return parts.select("line", text="field_0"), parts.select("line", text="field_1")


def _parse(header: FileHeader, texts: pl.DataFrame, number: _Number) -> pl.Series:
    text, value = pl.col("text").str.strip_chars(), pl.col("value")
    parsed = texts.with_columns(value=text.cast(pl.Float64, strict=False).fill_nan(None))
    is_missing = value == _MISSING_NUMBERS.get(number.column, math.nan)
    is_possible = value.is_between(number.low, number.high)
    if number.whole:
        is_possible &= value == value.floor()
    suspects = parsed.filter(~(is_possible | is_missing).fill_null(False))
    if not suspects.is_empty():
        said = f"{number.column} is '{{text}}', which is"
        is_garbled = value.is_null() & ~text.is_in(_MISSING)
        refuse(header.path, suspects, is_garbled, f"{said} not a number")
        refuse(header.path, suspects, value.is_not_null(), f"{said} impossible")
    return parsed.select(pl.when(~is_missing).then(value)).to_series()
