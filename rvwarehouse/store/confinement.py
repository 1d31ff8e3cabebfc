"""Keep the SQL that a warehouse stores away from the user's files."""

import os
import tempfile
import threading
import zlib
from pathlib import Path

from rvwarehouse.errors import WarehouseError
from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import quote_text

# The rest is locked: a stored view can call enable_logging() or enable_profiling().
_FREE_SETTINGS = ("threads", "memory_limit", "preserve_insertion_order", "TimeZone")
_LOGS = (".wal", ".wal.checkpoint", ".wal.recovery")
_SPILL_TOKEN = os.urandom(8).hex()
_SETTING_UP = threading.Lock()


def check_logs(path: Path) -> None:
    """DuckDB reads and writes these beside the warehouse, wherever they lead."""
    for suffix in _LOGS:
        for log in (Path(f"{path}{suffix}"), Path(f"{path.resolve()}{suffix}")):
            if log.is_symlink():
                raise WarehouseError(
                    f"{log} is a link to another file, where DuckDB keeps its log. Remove the link."
                )


def confine(session: Session, path: Path, *, write: bool, allow_files: bool) -> None:
    """Before any other query. A process's connections to one file share the outcome."""
    spill = str(_spill_folder(path, write))
    with _SETTING_UP:
        if _setting(session, "lock_configuration"):
            return
        if _setting(session, "temp_directory") != spill:
            session.run(f"set temp_directory = {quote_text(spill)}")
        if not allow_files:
            free = ", ".join(map(quote_text, _FREE_SETTINGS))
            session.run(
                f"set enable_external_access = false; set allowed_configs = [{free}]; "
                "set lock_configuration = true"
            )


def allows_files(session: Session) -> bool:
    return bool(_setting(session, "enable_external_access"))


def _setting(session: Session, name: str) -> object:
    # In full, since a stored macro comes before the built-in function of its name.
    return session.value(f"select system.main.current_setting({quote_text(name)})")


def _spill_folder(path: Path, write: bool) -> Path:
    """SQL can reach this folder, so nobody may foresee its name and put a link there.

    It is not beside a warehouse that others read. DuckDB makes it when it must, and removes it.
    """
    file = path.resolve()
    name = f"rvw-spill-{_SPILL_TOKEN}-{os.getpid()}-{zlib.crc32(bytes(file)):x}"
    return Path(file.parent if write else tempfile.gettempdir(), name)
