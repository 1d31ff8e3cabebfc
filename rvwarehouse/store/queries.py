"""Run an analyst's own SQL, and turn DuckDB's refusals into advice."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import duckdb
import polars as pl

from rvwarehouse.errors import QueryError
from rvwarehouse.store.session import Session

Parameters = Sequence[object] | Mapping[str, object] | None


def run_query(session: Session, query: str, parameters: Parameters = None) -> pl.DataFrame:
    """The rows of the last statement, or an empty frame if it gives none."""
    with advised():
        result = session.connection.sql(query, params=parameters)
        return pl.DataFrame() if result is None else pl.DataFrame(result.to_arrow_table())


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
