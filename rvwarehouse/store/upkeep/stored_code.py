"""Keep an upgrade from running SQL that the warehouse itself supplies."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name

_EMPTY_MASK = (
    "select null::varchar as trait, null::varchar as gene, null::varchar as variant, "
    "null::double as weight"
)


def is_plain_check(constraint: str) -> bool:
    """Whether it only compares a column with constants, as the warehouse's own checks do."""
    return bool(re.fullmatch(r"CHECK\(+\"?\w+\"? IN \('\w+'(, '\w+')*\)+", constraint))


def in_the_way(session: Session, tables: set[str]) -> Iterator[str]:
    """What our own statements would run: rvwarehouse stores none of these.

    The queries call no function or operator that a macro could stand in for.
    """
    functions = session.rows(
        "select database_name, function_name, internal from system.main.duckdb_functions()"
    )
    built_in = {name.lower() for _, name, internal in functions if internal}
    for _, name, internal in functions:
        if not internal and name.lower() in built_in:
            yield f"a macro in place of the built-in {name}"
    for (name,) in _of_internal(session, "view_name", "views"):
        if name.lower() in tables or re.fullmatch(r"(?i)(run|source)_\d+(_rows)?", name):
            yield f"a view in place of the table internal.{name}"
    stored = {name.lower() for (name,) in _of_internal(session, "table_name", "tables")}
    for table, column, default in _of_internal(
        session, "table_name, column_name, column_default", "columns"
    ):
        if default is not None and table.lower() in stored:
            yield f"an expression for internal.{table}.{column}"
    for table, text in _of_internal(session, "table_name, constraint_text", "constraints"):
        if text.startswith("CHECK") and not is_plain_check(text):
            yield f"a check on internal.{table}"
    for kind, listing in (("an index", "indexes"), ("a trigger", "triggers")):
        for (table,) in _of_internal(session, "table_name", listing):
            yield f"{kind} on internal.{table}"


def _of_internal(session: Session, columns: str, listing: str) -> list[tuple[str, ...]]:
    return session.rows(
        f"select {columns} from system.main.duckdb_{listing}() where schema_name = 'internal'"
    )


@contextmanager
def masks_set_aside(session: Session) -> Iterator[None]:
    """Empty views stand in for users' masks, since a view made over one would bind its SQL.

    Inside a transaction, whose rollback puts them back after a failure.
    """
    masks = [
        (quote_name(mask), quote_name(f"set aside {number}"))
        for number, mask in enumerate(session.column("select mask from internal.masks"))
    ]
    for mask, aside in masks:
        session.run(f"alter view masks.{mask} rename to {aside}")
        session.run(f"create view masks.{mask} as {_EMPTY_MASK}")
    yield
    for mask, aside in masks:
        session.run(f"drop view masks.{mask}")
        session.run(f"alter view masks.{aside} rename to {mask}")
