"""Run an analyst's own SQL, and turn DuckDB's refusals into advice."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count

import duckdb
import polars as pl
import pyarrow as pa

from rvwarehouse.errors import QueryError
from rvwarehouse.store.failures import OUT_OF_MEMORY
from rvwarehouse.store.session import Session

Parameters = Sequence[object] | Mapping[str, object] | None

_BATCH_ROWS = 100_000


def run_query(session: Session, query: str, parameters: Parameters = None) -> pl.DataFrame:
    """The rows of the last statement, or an empty frame if it gives none."""
    with advised():
        result = session.connection.sql(query, params=parameters)
        rows = pl.DataFrame() if result is None else _frame(result.to_arrow_table())
        return pl.DataFrame() if _is_receipt(session, query, rows) else rows


def preview_query(session: Session, query: str, limit: int) -> tuple[pl.DataFrame, int]:
    """The first rows and the number of all. The rest is counted as it streams by."""
    with advised():
        result = session.connection.sql(query)
        if result is None:
            return pl.DataFrame(), 0
        reader = result.to_arrow_reader(_BATCH_ROWS)
        kept, total = [], 0
        try:
            for batch in reader:
                if total < limit:
                    kept.append(batch.slice(0, limit - total))
                total += batch.num_rows
        except (OSError, pa.ArrowException) as error:  # DuckDB's, as a stream passes it on
            raise QueryError(_advice(error)) from error
        rows = _frame(pa.Table.from_batches(kept, reader.schema))
        return (pl.DataFrame(), 0) if _is_receipt(session, query, rows) else (rows, total)


def _is_receipt(session: Session, query: str, rows: pl.DataFrame) -> bool:
    """DuckDB answers SET, CREATE and their like with a table, which is nobody's result."""
    if rows.columns == ["Success"] and rows.is_empty():
        return session.connection.extract_statements(query)[-1].type != duckdb.StatementType.SELECT
    if rows.columns == ["Count"]:
        return session.connection.extract_statements(query)[-1].type == duckdb.StatementType.CREATE
    return False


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


def _advice(error: Exception) -> str:
    message = str(error)
    if "Out of Memory Error" in message:  # by its text, as a stream passes it on
        return OUT_OF_MEMORY
    if isinstance(error, duckdb.PermissionException):
        return f"{message}\nSQL may touch files only with --allow-files (allow_files=True)."
    if "configuration has been locked" in message:
        return f"{message}\nSQL may change this setting only with --allow-files (allow_files=True)."
    if "read-only mode" in message:
        return f"{message}\nSQL may change the warehouse only with --write (write=True)."
    # An error of ours, raised inside an rv_* function, comes back wrapped in DuckDB's words.
    if ours := re.search(r"\b(?:Usage|UnknownName|Warehouse|Input|Rvw)Error: (.*)", message):
        return ours[1]
    return message
