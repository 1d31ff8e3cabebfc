"""One DuckDB connection, spoken to in polars frames."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, cast
from weakref import WeakValueDictionary

import duckdb
import polars as pl
from numpy.typing import NDArray

_sessions: WeakValueDictionary[int, "Session"] = WeakValueDictionary()


class Session:
    """Keyword arguments are a query's `$parameters`; a frame is visible as a table of its name."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, *, read_only: bool = False) -> None:
        self.connection = connection
        _sessions[id(self)] = self
        # Nobody can write to a file that is open for reading, so answers can be kept.
        self._answers: dict[str, list[tuple[Any, ...]]] | None = {} if read_only else None

    def close(self) -> None:
        self.connection.close()

    def run(self, query: str, /, **arguments: object) -> None:
        with self._bound(arguments) as parameters:
            self.connection.execute(query, parameters)

    def frame(self, query: str, /, **arguments: object) -> pl.DataFrame:
        with self._bound(arguments) as parameters:
            return pl.DataFrame(self.connection.sql(query, params=parameters).to_arrow_table())

    def arrays(self, query: str, /, **arguments: object) -> dict[str, NDArray[Any]]:
        """Numbers with no nulls. This plans the query once, where `frame` does so twice."""
        with self._bound(arguments) as parameters:
            return cast(
                dict[str, NDArray[Any]], self.connection.execute(query, parameters).fetchnumpy()
            )

    def stable_rows(self, query: str) -> list[tuple[Any, ...]]:
        """As `rows`, for a small query that reads no variable and is asked again and again."""
        if self._answers is None:
            return self.rows(query)
        if query not in self._answers:
            self._answers[query] = self.rows(query)
        return self._answers[query]

    def rows(self, query: str, /, **arguments: object) -> list[tuple[Any, ...]]:
        with self._bound(arguments) as parameters:
            return self.connection.execute(query, parameters).fetchall()

    def column(self, query: str, /, **arguments: object) -> list[Any]:
        return [row[0] for row in self.rows(query, **arguments)]

    def value(self, query: str, /, **arguments: object) -> Any:
        """The first cell, or None if there is no row."""
        return next(iter(self.column(query, **arguments)), None)

    def append(self, table: str, rows: pl.DataFrame) -> None:
        """By name, with null for the columns that `rows` lacks."""
        name = f"internal.{table}"
        columns = self.connection.table(name).columns
        if surplus := set(rows.columns) - set(columns):
            raise ValueError(f"{name} has no column {', '.join(sorted(surplus))}")
        ordered = rows.select(x if x in rows else pl.lit(None).alias(x) for x in columns)
        self.insert_frame(name, ordered)

    def insert_frame(self, table: str, rows: pl.DataFrame) -> None:
        """By position. A frame given to a query would be held until the transaction ends."""
        self.connection.from_arrow(rows.to_arrow()).insert_into(table)

    def insert(self, table: str, /, **row: object) -> None:
        values = ", ".join(f"${name}" for name in row)
        self.run(f"insert into internal.{table} ({', '.join(row)}) values ({values})", **row)

    def next_id(self, table: str, column: str) -> int:
        return int(self.value(f"select coalesce(max({column}), 0) + 1 from internal.{table}"))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            self.connection.rollback()
            raise
        self.connection.commit()

    @contextmanager
    def branch(self, **variables: object) -> Iterator["Session"]:
        """Another connection to the same database, with SQL variables of its own."""
        with self.connection.cursor() as cursor:
            session = Session(cursor)
            session._answers = self._answers
            for name, value in variables.items():
                if value is not None:
                    session.run(f"set variable {name} = $value", value=value)
            yield session

    @contextmanager
    def _bound(self, arguments: dict[str, object]) -> Iterator[dict[str, object]]:
        tables = {name: x for name, x in arguments.items() if isinstance(x, pl.DataFrame)}
        parameters = {name: x for name, x in arguments.items() if name not in tables}
        for name, table in tables.items():
            self.connection.register(name, table.to_arrow())
        yield parameters
        # Not after a failure: in an aborted transaction this would fail too, and hide the cause.
        for name in tables:
            self.connection.unregister(name)


def interrupt_all() -> None:
    """Stop every query of the process. Any thread may call it."""
    for reference in _sessions.valuerefs():
        if session := reference():
            with suppress(duckdb.Error):  # it is closed
                session.connection.interrupt()


def now() -> datetime:
    """The time in UTC, as timestamp columns hold it."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)
