"""An analyst's own SQL."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import duckdb
import polars as pl

from rvwarehouse.analysis import sql_functions
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.store.cancelling import cancellable
from rvwarehouse.store.database import warehouse_on
from rvwarehouse.store.queries import Parameters, advised, preview_query, run_query
from rvwarehouse.store.session import Session

T = TypeVar("T")


def register(connection: duckdb.DuckDBPyConnection) -> None:
    """Add the `rv_*` functions to a DuckDB connection that has a warehouse open or attached."""
    with advised():
        session = Session(connection)
        sql_functions.register(session, warehouse_on(session))


class SqlSession:
    """One connection with the `rv_*` functions. Its variables and temporary tables last."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._calls = sql_functions.register(session, session.value("select current_database()"))

    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """The rows of the last statement, or a frame with no columns if it gives none."""
        return self._cancellable(lambda: run_query(self.session, query, parameters))

    def preview(self, query: str, limit: int) -> tuple[pl.DataFrame, int]:
        """The first rows, and how many there are in all."""
        return self._cancellable(lambda: preview_query(self.session, query, limit))

    def _cancellable(self, work: Callable[[], T]) -> T:
        def cancel() -> None:
            self.session.connection.interrupt()
            self._calls.interrupt()

        return cancellable(work, cancel)


class Queries(WarehouseFile):
    _reading: SqlSession | None = None

    def sql(
        self, query: str, parameters: Parameters = None, *, write: bool = False
    ) -> pl.DataFrame:
        """Run SQL, with the `rv_*` functions at hand. It is read-only unless `write` is true."""
        with self.sql_session(write=write) as session:
            return session.sql(query, parameters)

    @contextmanager
    def sql_session(self, *, write: bool = False) -> Iterator[SqlSession]:
        """Run many statements on one connection. With `write`, it holds the write lock."""
        if write:
            with self._file.writer() as session:
                yield SqlSession(session)
            return
        session = self._file.reader()
        if self._reading is None or self._reading.session is not session:
            self._reading = SqlSession(session)
        yield self._reading
