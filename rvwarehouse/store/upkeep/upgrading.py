"""Bring the file of another release up to date, all or nothing, and keep a backup."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import duckdb

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.store import schema
from rvwarehouse.store.failures import cause_of
from rvwarehouse.store.session import Session
from rvwarehouse.store.upkeep import stored_code
from rvwarehouse.version import __version__


def bring_up_to_date(path: Path, stored: int, connect: Callable[[], Session]) -> None:
    """`stored` is the file's format, and `connect` opens it for writing."""
    if stored < schema.latest_format():
        need = f"{path} has format {stored}, and rvwarehouse {__version__} must upgrade it"
    else:
        need = f"{path} has the views of another release, which {__version__} must renew"
    on_a_copy = (
        "Copy it to a folder of yours, make the copy writable, and name that with --db. "
        "Or have its owner run `rvw info` on it once with this release."
    )
    if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
        raise WarehouseError(f"{need}, but it or its folder is read-only. {on_a_copy}")
    try:
        session = connect()
    except WarehouseError as error:
        raise WarehouseError(f"{need}. {error}") from error
    try:
        _upgrade(path, session)
    except (duckdb.Error, OSError, WarehouseError) as error:
        raise WarehouseError(
            f"{need}, but that failed: {cause_of(error)}\n"
            "The warehouse is as it was, and the release that wrote it still opens it."
        ) from error
    finally:
        session.close()


def _upgrade(path: Path, session: Session) -> None:
    if found := sorted(set(stored_code.in_the_way(session, schema.table_names()))):
        raise WarehouseError(
            f"it holds SQL that an upgrade would run: {'; '.join(found)}. "
            "Drop that with a DuckDB client."
        )
    stored = schema.stored_format(session)
    if stored >= schema.latest_format():  # views hold no data, and any release makes its own
        schema.upgrade(session)
        return
    session.run("checkpoint")
    backup = _backup_name(path, stored)
    # Closing the file drops this process's lock on it, so the session ends first.
    with path.open("rb") as original, session.connection, ExitStack() as on_failure:
        with atomic_path(backup) as scratch, scratch.open("wb") as copy:
            shutil.copymode(path, scratch)
            shutil.copyfileobj(original, copy)
        on_failure.callback(backup.unlink)
        schema.upgrade(session)
        on_failure.pop_all()


def _backup_name(path: Path, stored: int) -> Path:
    """One that is not taken."""
    names = (f"{path}.format{stored}{f'-{n}' if n > 1 else ''}.bak" for n in count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))
