"""Copy a warehouse to a new file, which holds no free pages, and put that in its place."""

import shutil
from pathlib import Path

import duckdb

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.atomic import partial_name, partials_of
from rvwarehouse.resources import Resources
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text
from rvwarehouse.store.upkeep.stored_code import is_plain_check


def compact(path: Path, resources: Resources) -> None:
    """The old file is locked from before it is read until after it is replaced."""
    target = path.resolve()
    fresh = partial_name(target)
    # Both files are guests of an empty database, so no stored macro can stand in for a function.
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "threads": resources.threads,
        "memory_limit": f"{resources.database_memory:d}B",
        "temp_directory": f"{fresh}.tmp",
    }
    try:
        with duckdb.connect(config=config) as connection:
            session = Session(connection)
            session.run(f"attach {quote_text(str(target))} as worn (type duckdb)")
            for left_by_a_kill in partials_of(target):
                left_by_a_kill.unlink()
            session.run(f"attach {quote_text(str(fresh))} as fresh (storage_version 'v1.4.0')")
            shutil.copymode(target, fresh)
            session.run("set enable_external_access = false")
            _refuse_computed(session, path)
            session.run("checkpoint worn")  # a log left behind would be replayed on the new file
            session.run("copy from database worn to fresh")
            session.run("checkpoint fresh")
            # The new file is locked too, until the old one has let go of the name of their log.
            fresh.replace(target)
            session.run("detach worn")
    finally:
        for unfinished in (fresh, Path(f"{fresh}.wal")):
            unfinished.unlink(missing_ok=True)


def _refuse_computed(session: Session, path: Path) -> None:
    """DuckDB runs generated columns, checks and indexed expressions on every row that it copies."""
    where = "where database_name = 'worn'"
    table = "schema_name || '.' || table_name"
    found = [
        f"{name} has a generated column"
        for name, sql in session.rows(f"select {table}, sql from duckdb_tables() {where}")
        if " GENERATED ALWAYS AS" in sql
    ]
    found += [
        f"{name} has a CHECK constraint"
        for name, sql in session.rows(
            f"select {table}, constraint_text from duckdb_constraints() {where} "
            "and constraint_type = 'CHECK'"
        )
        if not is_plain_check(sql)
    ]
    found += [
        f"{name} has an index on an expression"
        for name, sql in session.rows(f"select {table}, expressions from duckdb_indexes() {where}")
        if "(" in sql
    ]
    if found:
        raise WarehouseError(
            f"{path} was not compacted: {'; '.join(found)}. To copy that would run SQL that is "
            "stored in the file. Make it a plain table with CREATE OR REPLACE TABLE t AS FROM t."
        )
