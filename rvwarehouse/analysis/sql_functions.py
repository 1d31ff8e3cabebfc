"""The `rv_*` functions: temporary macros that hand their arguments to Python, a batch at a time."""

import itertools
import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl
import pyarrow as pa
from duckdb.func import FunctionNullHandling, PythonUDFType

from rvwarehouse.analysis.sql_calls import STRUCT_SCHEMA, Branch, Tests, covariances
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.store.cancelling import Calls
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name, shipped_sql

_SQL_TYPES = {pl.String(): "varchar", pl.Int64(): "bigint", pl.Float64(): "double"}
_registrations = itertools.count(1)

Evaluate = Callable[[Branch, dict[str, Any], pl.DataFrame], pl.DataFrame]


def register(session: Session, database: str) -> Calls:
    """Add the `rv_*` functions to a connection, on which `database` is a warehouse."""
    running = Calls()

    @contextmanager
    def branch() -> Iterator[Session]:
        with session.branch() as own, running.running():
            own.run(f"use {quote_name(database)}.main")
            yield own

    # Python functions belong to the database and macros to the connection, so every connection
    # to one file needs functions under names of its own.
    number = next(_registrations)
    run_test, run_cov = f"_rv_test_{number}", f"_rv_cov_{number}"
    struct = ", ".join(f'"{name}" {_SQL_TYPES[dtype]}' for name, dtype in STRUCT_SCHEMA.items())
    _create(session, branch, run_test, Tests(), f"struct({struct})")
    _create(session, branch, run_cov, covariances, "double[][]")
    session.run(shipped_sql("functions/rv_cov").replace("PYTHON", run_cov))
    template = shipped_sql("functions/rv_test").replace("PYTHON", run_test)
    for test in TESTS:
        session.run(
            template.replace("FUNCTION", f"rv_{test.replace('-', '_')}").replace("TEST", test)
        )
    return running


def _create(session: Session, branch: Branch, name: str, evaluate: Evaluate, returns: str) -> None:
    # For unnest(f(...)) DuckDB repeats the call once a field, so each thread keeps its last answer.
    latest: dict[int, tuple[pl.DataFrame, pa.Array]] = {}

    def answer(calls: pl.DataFrame) -> pa.Array:
        parts = [
            evaluate(branch, json.loads(text), alike)
            for (text,), alike in calls.with_row_index("call").group_by("options")
        ]
        return pl.concat(parts).sort("call")["value"].rechunk().to_arrow()

    def call(options: pa.Array, variants: pa.Array, weights: pa.Array, query: pa.Array) -> pa.Array:
        calls = pl.DataFrame(
            {"options": options, "variants": variants, "weights": weights, "query": query}
        )
        thread = threading.get_ident()
        if thread not in latest or not calls.equals(latest[thread][0]):
            latest[thread] = calls, answer(calls)
        return latest[thread][1]

    types = session.connection.sqltype
    session.connection.create_function(
        name,
        call,
        [types("varchar"), types("varchar[]"), types("double[]"), types("ubigint")],
        types(returns),
        type=PythonUDFType.ARROW,
        null_handling=FunctionNullHandling.SPECIAL,
        side_effects=True,  # or a filter on the result would run every test twice
    )
