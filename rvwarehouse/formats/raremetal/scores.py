"""A score file's rows as checked numbers, one chromosome at a time."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.fields import field_blocks
from rvwarehouse.formats.raremetal.header import FileHeader
from rvwarehouse.formats.score_checks import (
    ALLELES,
    COUNT,
    FRACTION,
    MISSING,
    SIGNED,
    UNSIGNED,
    numbers,
    positions,
    refuse,
)
from rvwarehouse.formats.variants import canonicalize

_REQUIRED = ("POS", "REF", "ALT", "N_INFORMATIVE", "U_STAT", "SQRT_V_STAT")
_NUMBERS = {
    "people": ("N_INFORMATIVE", COUNT._replace(low=1)),
    "af": ("AF", FRACTION._replace(unknown=-1.0)),  # rvtests' frequency of nobody
    "ac": ("INFORMATIVE_ALT_AC", ALLELES),
    "call_rate": ("CALL_RATE", FRACTION),
    "hwe_p": ("HWE_PVALUE", FRACTION._replace(unknown=6.66666e-66)),  # RAREMETALWORKER's
    "n_ref": ("N_REF", COUNT),
    "n_het": ("N_HET", COUNT),
    "n_hom": ("N_ALT", COUNT),
    "u": ("U_STAT", SIGNED),
    "sqrt_v": ("SQRT_V_STAT", UNSIGNED),
}
_CASE_NUMBERS = {
    "case_ac": ("CASE_AC", ALLELES),
    "case_an": ("CASE_AN", ALLELES),
    "case_n_hom": ("CASE_HOM", COUNT),
}
# For a binary trait of rvtests these columns hold `all:case:control`.
_BY_STATUS = ("af", "ac", "call_rate", "hwe_p", "n_ref", "n_het", "n_hom")


def check_columns(header: FileHeader) -> None:
    missing = [column for column in _REQUIRED if column not in header.columns]
    if not {"INFORMATIVE_ALT_AC", "AF", "ALL_AF", "N_HET"} & set(header.columns):
        missing.append("INFORMATIVE_ALT_AC")
    if missing:
        raise InputError(header.path, f"no column {', '.join(missing)}", header.column_line)


def is_binary(row: dict[str, str]) -> bool:
    return any(":" in row.get(_NUMBERS[name][0], "") for name in _BY_STATUS)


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
    wanted = _NUMBERS | _CASE_NUMBERS if header.has_case_columns else _NUMBERS
    absent = {"ID", *(column for column, _ in wanted.values())} - set(fields.columns)
    fields = fields.with_columns(pl.lit(None, pl.String).alias(column) for column in absent)
    refuse(path, fields, pl.col("CHROM").str.strip_chars() == "", "CHROM is empty")
    parsed = {}
    for name, (column, allowed) in wanted.items():
        texts = fields[column]
        if binary and name in _BY_STATUS and not header.has_case_columns:
            texts, of_cases = _split_by_status(path, fields, column)
            parsed[f"case_{name}"] = numbers(path, fields["line"], of_cases, allowed)
        parsed[name] = numbers(path, fields["line"], texts, allowed)
    rows = fields.select(
        "line",
        chrom="CHROM",
        pos=positions(path, fields, "POS"),
        ref="REF",
        alt="ALT",
        rsid=pl.when(~pl.col("ID").is_in(MISSING)).then("ID"),
    ).hstack(pl.DataFrame(parsed))
    refuse(path, rows, pl.col("people").is_null(), "N_INFORMATIVE is missing")
    lacks_u = pl.col("u").is_null() & (pl.col("sqrt_v") > 0)
    refuse(path, rows, lacks_u, "U_STAT is missing, though SQRT_V_STAT is {sqrt_v}")
    return canonicalize(rows)


def _split_by_status(path: Path, fields: pl.DataFrame, column: str) -> tuple[pl.Series, pl.Series]:
    """The values for everyone, and for the cases."""
    text = pl.col(column)
    is_bad = (text.str.count_matches(":", literal=True) != 2) & ~text.is_in(MISSING)
    cause = f"{column} is '{{{column}}}', but a binary trait has all:case:control"
    refuse(path, fields, is_bad, cause)
    everyone, cases = fields[column].str.split_exact(":", 1).struct.unnest()
    return everyone.alias(column), cases.alias(column)
