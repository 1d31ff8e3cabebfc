"""Rows as the page's script reads them: by column, as gzipped JSON in base64."""

import base64
import gzip
import json
from typing import Any

import polars as pl

_DIGITS = 6


def table(rows: pl.DataFrame) -> list[dict[str, Any]]:
    """A column for each that holds a value. The page works out `p` from `mlog10p`."""
    return [
        {"name": column.name, **_column(column, rows)}
        for column in rows.get_columns()
        if column.null_count() < rows.height
    ]


def packed(data: object) -> str:
    """Base64 has no character that could end the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _column(column: pl.Series, rows: pl.DataFrame) -> dict[str, Any]:
    if (depth := f"mlog10{column.name}") in rows:
        return {"kind": "p", "depth": depth}
    if column.dtype.is_float():
        return {"kind": "number", "values": _rounded(column).to_list()}
    if column.dtype.is_integer():
        return {"kind": "number", "values": column.to_list()}
    texts = column.cast(pl.String)
    # In order of first use, so that codes rise gently and compress well.
    levels = texts.drop_nulls().unique(maintain_order=True)
    codes = texts.cast(pl.Enum(levels)).to_physical()
    return {"kind": "text", "levels": levels.to_list(), "values": codes.to_list()}


def _rounded(column: pl.Series) -> pl.Series:
    """The digits of p are the decimals of its logarithm. JSON has no NaN and no infinity."""
    finite = column.set(~column.is_finite().fill_null(True), None)
    if column.name.startswith("mlog10p"):
        return finite.round(_DIGITS)
    return pl.Series([x and _short(x) for x in finite.to_list()], dtype=pl.Float64)


def _short(value: float) -> float:
    """Every digit before the point stays, since the page shows them."""
    return round(value, 0) if abs(value) >= 10**_DIGITS else float(f"{value:.{_DIGITS}g}")
