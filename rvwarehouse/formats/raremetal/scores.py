"""A score file's rows as checked numbers, one chromosome at a time."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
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
_CASE_NUMBERS = {
    "case_ac": _Number("CASE_AC", 0, 2 * _MAX_PEOPLE),
    "case_an": _Number("CASE_AN", 0, 2 * _MAX_PEOPLE),
    "case_n_hom": _Number("CASE_HOM", 0, _MAX_PEOPLE, whole=True),
}
# For a binary trait of rvtests these columns hold `all:case:control`.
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
    absent = {"ID", "CASE_HOM", *(number.column for number in _NUMBERS.values())} - set(
        fields.columns
    )
    fields = fields.with_columns(pl.lit(None, pl.String).alias(column) for column in absent)
    refuse(path, fields, pl.col("CHROM").str.strip_chars() == "", "CHROM is empty")
    numbers = {}
    for name, number in (_NUMBERS | _CASE_NUMBERS if header.has_case_columns else _NUMBERS).items():
        texts = fields[number.column]
        if binary and name in _BY_STATUS and not header.has_case_columns:
            texts, of_cases = _split_by_status(path, fields, number.column)
            numbers[f"case_{name}"] = _parse(path, fields["line"], of_cases, number)
        numbers[name] = _parse(path, fields["line"], texts, number)
    rows = fields.select(
        "line",
        chrom="CHROM",
        pos=positions(path, fields, "POS"),
        ref="REF",
        alt="ALT",
        rsid=pl.when(~pl.col("ID").is_in(_MISSING)).then("ID"),
    ).hstack(pl.DataFrame(numbers, nan_to_null=True))
    refuse(path, rows, pl.col("people").is_null(), "N_INFORMATIVE is missing")
    lacks_u = pl.col("u").is_null() & (pl.col("sqrt_v") > 0)
    refuse(path, rows, lacks_u, "U_STAT is missing, though SQRT_V_STAT is {sqrt_v}")
    return canonicalize(rows)


def _split_by_status(path: Path, fields: pl.DataFrame, column: str) -> tuple[pl.Series, pl.Series]:
    """The values for everyone, and for the cases."""
    text = pl.col(column)
    is_bad = (text.str.count_matches(":", literal=True) != 2) & ~text.is_in(_MISSING)
    cause = f"{column} is '{{{column}}}', but a binary trait has all:case:control"
    refuse(path, fields, is_bad, cause)
    everyone, cases = fields[column].str.split_exact(":", 1).struct.unnest()
    return everyone, cases


def _parse(path: Path, lines: pl.Series, texts: pl.Series, number: _Number) -> Floats:
    """NaN where the value is missing."""
    values = texts.cast(pl.Float64, strict=False).to_numpy()
    is_possible = (number.low <= values) & (values <= number.high)
    if number.whole:
        is_possible &= values == np.floor(values)
    is_placeholder = values == _MISSING_NUMBERS.get(number.column, np.nan)
    if len(suspects := np.flatnonzero(~is_possible & ~is_placeholder)):
        is_bad = ~texts.gather(suspects).fill_null("").is_in(_MISSING).to_numpy()
        if is_bad.any():
            index = int(suspects[is_bad.argmax()])
            fault = "not a number" if np.isnan(values[index]) else "impossible"
            cause = f"{number.column} is '{texts[index]}', which is {fault}"
            raise InputError(path, cause, lines[index])
    return np.where(is_placeholder, np.nan, values)
