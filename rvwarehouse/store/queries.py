"""Run an analyst's own SQL, and turn DuckDB's refusals into advice."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count

import duckdb
import polars as pl
import pyarrow as pa

from rvwarehouse.errors import QueryError
from rvwarehouse.store.session import Session

Parameters = Sequence[object] | Mapping[str, object] | None


def run_query(session: Session, query: str, parameters: Parameters = None) -> pl.DataFrame:
    """The rows of the last statement, or an empty frame if it gives none."""
    with advised():
        result = session.connection.sql(query, params=parameters)
        return pl.DataFrame() if result is None else _frame(result.to_arrow_table())


def _frame(table: pa.Table) -> pl.DataFrame:
    """SQL allows what polars does not: a name twice (numbered here), and intervals (made text)."""
    columns: dict[str, pa.ChunkedArray | pa.Array] = {}
    for given, column in zip(table.column_names, table.columns, strict=True):
        numbered = (f"{given}_{number}" for number in count(1))
        name = given
        while name in columns or (name != given and name in table.column_names):
            name = next(numbered)
        columns[name] = _as_text(column) if pa.types.is_interval(column.type) else column
    return pl.DataFrame(pa.table(columns))


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    with duckdb.connect() as scratch:
        relation = scratch.from_arrow(pa.table({"value": column}))
        return relation.select("value::varchar").to_arrow_table().column(0)


@contextmanager
def advised() -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.Error as error:
        raise QueryError(_advice(error)) from error


def _advice(error: duckdb.Error) -> str:
    message = str(error)
    if isinstance(error, duckdb.PermissionException):
        return f"{message}\nSQL may touch files only with --allow-files (allow_files=True)."
    if "read-only mode" in message:
        return f"{message}\nSQL may change the warehouse only with --write (write=True)."
    # An error of ours, raised inside an rv_* function, comes back wrapped in DuckDB's words.
    if ours := re.search(r"\b(?:Usage|UnknownName|Warehouse|Input|Rvw)Error: (.*)", message):
        return ours[1]
    return message
