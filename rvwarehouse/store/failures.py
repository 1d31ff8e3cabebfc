"""Put DuckDB's errors in terms that users can act on."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from rvwarehouse.errors import WarehouseError
from rvwarehouse.resources import Resources, as_size

_REMEDY = "Give more --memory (or RVW_MEMORY)"
OUT_OF_MEMORY = f"This needs more memory than it was given. {_REMEDY}."


def cause_of(error: Exception) -> str:
    """DuckDB's message, less its excerpt of our query and its advice on its own settings."""
    if isinstance(error, duckdb.OutOfMemoryException):
        return OUT_OF_MEMORY
    return str(error).partition("\n\nLINE")[0].strip()


@contextmanager
def explained(resources: Resources) -> Iterator[None]:
    """For lack of memory, and for stored SQL that DuckDB refuses."""
    try:
        yield
    except (duckdb.OutOfMemoryException, MemoryError) as error:
        fewer = f", or fewer --threads than {resources.threads}" if resources.threads > 1 else ""
        raise WarehouseError(
            f"This needs more memory than {as_size(resources.memory)}. {_REMEDY}{fewer}."
        ) from error
    except (duckdb.PermissionException, duckdb.BinderException, duckdb.CatalogException) as error:
        if not _is_of_our_query(error):
            raise
        raise WarehouseError(_why_stored_sql_failed(error)) from error


def _is_of_our_query(error: duckdb.Error) -> bool:
    """A caller may run queries of their own inside `with Warehouse(...)`."""
    modules = {
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)
    }
    return any(name.startswith("rvwarehouse.store.") for name in modules - {__name__})


def _why_stored_sql_failed(error: duckdb.Error) -> str:
    if isinstance(error, duckdb.PermissionException):
        return (
            f"A view, macro or mask in the warehouse reaches for other files: {cause_of(error)}\n"
            "SQL may touch files only with `rvw sql --allow-files` (allow_files=True)."
        )
    return (
        f"A query does not fit what the warehouse holds: {cause_of(error)}\n"
        "If a mask is the cause, redefine it with --replace, or drop it."
    )
