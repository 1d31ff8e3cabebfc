"""The text of a score file's fields as numbers, with errors that cite the line."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.variants import MAX_POSITION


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
