"""An analyst's own SQL."""

import polars as pl

from rvwarehouse.analysis import sql_functions
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.store.queries import Parameters, run_query
from rvwarehouse.store.session import Session


class Queries(WarehouseFile):
    _has_functions: Session | None = None

    def sql(
        self, query: str, parameters: Parameters = None, *, write: bool = False
    ) -> pl.DataFrame:
        """Run SQL, with the `rv_*` functions at hand. It is read-only unless `write` is true."""
        if write:
            with self._file.writer() as session:
                sql_functions.register(session.connection)
                return run_query(session, query, parameters)
        session = self._file.reader()
        if session is not self._has_functions:
            sql_functions.register(session.connection)
            self._has_functions = session
        return run_query(session, query, parameters)
