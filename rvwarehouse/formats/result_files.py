"""The rows that `rvw test` or `rvw single` wrote, read back."""

import io
import re
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genetic_columns import warn_of_dates
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import Content, Table, parse_table, read_content

_NAMES = ("trait", "gene", "variant", "rsid", "test", "mask", "weights", "study", "left_out")
_NUMBERS = ("mlog10p", "maf", "max_maf")
_COLUMNS = Columns(
    dict.fromkeys(_NAMES + _NUMBERS, ()),
    required=[("trait", "gene", "mlog10p"), ("trait", "variant", "mlog10p")],
)
_JSON = re.compile(rb"\[\s*[{\]]")
_DEFUSED = r"^'(\s*[=+\-@])"  # as a CSV holds text that a spreadsheet would run


def read_results(path: Path) -> tuple[pl.DataFrame, list[str]]:
    """What was tested, how, and its `mlog10p`; and warnings."""
    table = parse_table(path, _content(path), _COLUMNS)
    keys = ("trait", "variant" if "variant" in table else "gene")
    columns = [
        *(_name(table, name) for name in keys),
        *(table.text(name) for name in _NAMES if name in table and name not in keys),
        *(_number(table, name) for name in _NUMBERS if name in table),
    ]
    rows = pl.DataFrame(columns).with_columns(pl.col(pl.String).str.replace(_DEFUSED, "$1"))
    if "gene" in table:
        warn_of_dates(table, rows["gene"])
    return rows, table.warnings


def _content(path: Path) -> Content:
    content = read_content(path)
    if isinstance(content, pl.DataFrame) or not content or not _JSON.match(content[0].data):
        return content
    try:
        return pl.read_json(io.BytesIO(content[0].data), infer_schema_length=None)
    except pl.exceptions.PolarsError as error:
        raise InputError(path, f"the JSON is damaged: {error}") from error


def _name(table: Table, column: str) -> pl.Series:
    names = table.as_written(column)
    table.reject(names.is_null(), names, f"the {column} is missing")
    return names


def _number(table: Table, column: str) -> pl.Series:
    values = number_column(table, column)
    cause = f"{column} must be a number from 0 up, not {{}}"
    table.reject(values.is_infinite() | (values < 0), table.text(column), cause)
    return values
