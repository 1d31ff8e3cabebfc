"""Open a warehouse file, and say what is wrong when it cannot be opened."""

import re
from functools import lru_cache
from pathlib import Path

import duckdb

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.resources import Resources
from rvwarehouse.store import confinement, schema
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_name
from rvwarehouse.store.upkeep import upgrading
from rvwarehouse.version import __version__

_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.4.0",  # so that older clients can read the file
    "autoinstall_known_extensions": False,  # clusters are often offline
    "autoload_known_extensions": False,
}
# DuckDB names a database after its file, and cannot tell it from a schema of the same name.
_RESERVED_STEMS = ("internal", "masks")


class LockedError(WarehouseError):
    """Another process has the warehouse. It may let go soon."""


def open_warehouse(
    path: Path, resources: Resources, *, write: bool = False, allow_files: bool = False
) -> Session:
    """Open an existing warehouse, bringing it up to date if it is from an earlier release."""
    _check_is_duckdb(path)
    session = _connect(path, resources, write=write, allow_files=allow_files)
    try:
        stored = schema.stored_format(session)
        _check_format(path, stored)
        if schema.is_current(session):
            return session
    except BaseException as error:
        session.close()
        if isinstance(error, duckdb.Error):
            raise WarehouseError(f"{path} is damaged, or is no warehouse: {error}") from error
        raise
    session.close()
    upgrading.bring_up_to_date(
        path, stored, lambda: _connect(path, resources, write=True, allow_files=False)
    )
    return _connect(path, resources, write=write, allow_files=allow_files)


def create_warehouse(path: Path, resources: Resources) -> None:
    """An empty warehouse, which appears only when complete."""
    _check_name(path)
    if not path.parent.is_dir():
        raise WarehouseError(f"{path} cannot be created: there is no folder {path.parent}.")
    with atomic_path(path) as scratch:
        scratch.unlink(missing_ok=True)  # DuckDB refuses an empty file
        session = _connect(scratch, resources, write=True, allow_files=False)
        with session.connection:
            schema.upgrade(session)


def warehouse_on(session: Session) -> str:
    """The name of the warehouse on an analyst's own connection, which is left as it is."""
    found = dict(
        session.rows(
            "select database_name, coalesce(path, database_name) from duckdb_databases() "
            "semi join (from duckdb_tables() where schema_name = 'internal' "
            "and table_name = 'migrations') using (database_name)"
        )
    )
    if not found:
        raise WarehouseError(
            "This connection has no warehouse. Open one with duckdb.connect('warehouse.duckdb', "
            "read_only=True), or run: attach 'warehouse.duckdb' as wh (read_only); use wh"
        )
    name = str(session.value("select current_database()") if len(found) > 1 else next(iter(found)))
    if name not in found:
        raise WarehouseError(
            f"This connection has several warehouses: {', '.join(sorted(found))}. "
            "Choose one with USE, and register again."
        )
    with session.branch() as branch:
        branch.run(f"use {quote_name(name)}.main")
        _check_format(Path(found[name]), schema.stored_format(branch))
        if not schema.is_current(branch):
            raise WarehouseError(
                f"{found[name]} is from another release than rvwarehouse {__version__}. Close this "
                "connection, and run `rvw info` on the warehouse once to bring it up to date."
            )
    return name


def _connect(path: Path, resources: Resources, *, write: bool, allow_files: bool) -> Session:
    # A process's connections to one file share their settings. DuckDB refuses one whose `config`
    # differs, which keeps those that may reach other files apart from those that may not.
    config = _CONFIG | {"custom_user_agent": f"rvwarehouse allow_files={allow_files}"}
    confinement.check_logs(path)
    try:
        connection = duckdb.connect(path.absolute(), read_only=not write, config=config)
    except duckdb.Error as error:
        raise _refusal(path, str(error), write) from error
    session = Session(connection, read_only=not write)
    confinement.confine(session, path, write=write, allow_files=allow_files)
    session.run(
        f"set threads = {resources.threads:d}; set memory_limit = '{resources.database_memory:d}B'"
    )
    return session


def _refusal(path: Path, message: str, write: bool) -> WarehouseError:
    if "lock" in message.lower().replace("block", ""):
        holder = re.search(r"PID (\d+)", message)
        who = f"process {holder[1]}" if holder else "another process"
        doing = "has it open" if write else "is writing to it"
        return LockedError(
            f"{path} is locked: {who} {doing}. One process may write, or many may read. "
            "Wait for it to finish, or close it, and try again."
        )
    if "different configuration" in message:
        return WarehouseError(
            f"{path} is already open in this process in another mode. "
            "Close the other Warehouse or DuckDB connection first."
        )
    if "version number" in message:
        return WarehouseError(
            f"{path} was written by a newer DuckDB. Upgrade rvwarehouse and duckdb to open it."
        )
    return WarehouseError(
        f"{path} cannot be opened for {'writing' if write else 'reading'}: {message}"
    )


def _check_name(path: Path) -> None:
    if path.name.partition(".")[0].lower() in _RESERVED_STEMS:
        raise WarehouseError(
            f"{path}: a warehouse cannot be named after one of its schemas "
            f"({', '.join(_RESERVED_STEMS)}). Give the file another name."
        )


def _check_is_duckdb(path: Path) -> None:
    _check_name(path)
    try:
        status = path.stat()
        start = _first_bytes(path.resolve(), (status.st_ino, status.st_size, status.st_ctime_ns))
    except FileNotFoundError:
        raise WarehouseError(
            f"There is no warehouse at {path}. Name one with --db or RVW_DB, "
            "or make one with `rvw ingest` or `rvw demo`."
        ) from None
    except OSError as error:
        raise WarehouseError(f"{path} cannot be read: {error.strerror}.") from error
    if start[8:] != b"DUCK":
        raise WarehouseError(
            f"{path} is not a warehouse: it is no DuckDB file. Check --db and RVW_DB; "
            "study files are loaded with `rvw ingest`."
        )


@lru_cache
def _first_bytes(path: Path, state: tuple[int, ...]) -> bytes:
    """Once for each state of a file: closing it drops any lock that this process holds on it."""
    with path.open("rb") as file:
        return file.read(12)


def _check_format(path: Path, stored: int) -> None:
    if stored == 0:
        raise WarehouseError(
            f"{path} is not a warehouse: it is a DuckDB file that rvwarehouse did not write. "
            "Name another with --db."
        )
    if stored > schema.latest_format():
        raise WarehouseError(
            f"{path} is from a newer release: it has format {stored}, and rvwarehouse "
            f"{__version__} reads up to {schema.latest_format()}. Upgrade rvwarehouse to open it."
        )
