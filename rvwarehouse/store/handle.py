"""A warehouse file held open for reading, and reopened for the length of each change."""

import os
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TypeVar
from weakref import WeakSet

import duckdb

from rvwarehouse.errors import WarehouseError
from rvwarehouse.formats.atomic import protecting, refuse_overwriting
from rvwarehouse.resources import Resources
from rvwarehouse.store import comments, failures, inventory
from rvwarehouse.store.database import create_warehouse, open_warehouse
from rvwarehouse.store.session import Session
from rvwarehouse.store.upkeep import compacting

T = TypeVar("T")


class Handle:
    """Many processes may read at once, so the write lock is held no longer than it must be."""

    def __init__(self, path: Path, allow_files: bool, resources: Resources) -> None:
        self.path, self._allow_files, self.resources = path, allow_files, resources
        self._log = Path(f"{path}.wal")
        self._reader: Session | None = None
        self._scans: WeakSet[Generator[object, None, None]] = WeakSet()

    def reader(self) -> Session:
        if self._reader is None:
            self._reader = open_warehouse(self.path, self.resources, allow_files=self._allow_files)
        return self._reader

    def reading(self, items: Iterator[T]) -> Generator[T, None, None]:
        """Items that are read from the file. Closing it first stops whatever makes them."""
        reader = self.reader()
        scan = _delegating(items)
        self._scans.add(scan)
        with closing(scan), failures.explained(self.resources):
            for item in scan:
                yield item
                if self._reader is not reader:
                    raise WarehouseError(f"{self.path} was closed or changed during the scan.")

    @contextmanager
    def guarding_outputs(self, *known: Path) -> Iterator[None]:
        """No file written meanwhile may replace the warehouse, or one that it was loaded from.

        The `known` outputs are checked at once, before any work.
        """
        loaded = []
        with suppress(WarehouseError, duckdb.Error):  # work that needs the warehouse will say why
            loaded = inventory.loaded_files(self.reader())
        with protecting((path for path, *_ in loaded), "the warehouse was loaded from", self.path):
            for out in known:
                refuse_overwriting(out)
            yield

    @contextmanager
    def writer(self) -> Iterator[Session]:
        """The file open for writing, with no transaction begun."""
        self.close()
        file = _identity(self.path)
        session = open_warehouse(
            self.path, self.resources, write=True, allow_files=self._allow_files
        )
        with closing(session), failures.explained(self.resources):
            if _identity(self.path) != file:  # the lock may be on a file that has lost its name
                raise WarehouseError(f"{self.path} was replaced by another process. Try again.")
            yield session

    @contextmanager
    def change(self, *, create: bool = False) -> Iterator[Session]:
        """One transaction. If it fails the warehouse is as it was, even if that is absent."""
        try:
            with ExitStack() as stack:
                with _turn_to_create(self.path) if create else nullcontext():
                    if created := create and not self.path.exists():
                        self._create()
                    session = stack.enter_context(self.writer())
                try:
                    with session.transaction(), _stopping_queries(session):
                        yield session
                        comments.renew(session)
                except BaseException:
                    if created:  # while it is still locked, and so holds nobody else's work
                        self.path.unlink()
                        self._log.unlink(missing_ok=True)
                    raise
        except (duckdb.OperationalError, duckdb.FatalException) as error:
            raise WarehouseError(f"{self.path} was not changed: {error}") from error

    def _create(self) -> None:
        with suppress(OSError):
            self._log.unlink()  # of a warehouse that was killed and then deleted
        create_warehouse(self.path, self.resources)

    def compact(self) -> int:
        """Rewrite the file without its free pages. Returns the bytes given back."""
        with self.writer():  # which says why, if the file cannot be written
            pass
        before = self.path.stat().st_size
        try:
            with failures.explained(self.resources):
                compacting.compact(self.path, self.resources)
        except (duckdb.Error, OSError) as error:
            raise WarehouseError(f"{self.path} was not compacted: {error}") from error
        return max(before - self.path.stat().st_size, 0)

    def close(self) -> None:
        for scan in list(self._scans):
            scan.close()
        if self._reader is not None:
            self._reader.close()
            self._reader = None


def _delegating(items: Iterator[T]) -> Generator[T, None, None]:
    yield from items


@contextmanager
def _stopping_queries(session: Session) -> Iterator[None]:
    """Ctrl-C leaves DuckDB's own threads at work, and a rollback would wait for them."""
    try:
        yield
    except BaseException:
        session.connection.interrupt()
        raise


def _identity(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


@contextmanager
def _turn_to_create(path: Path) -> Iterator[None]:
    """A file that is not there yet cannot be locked, so its folder is, where that can be done."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                folder = os.open(path.parent, os.O_RDONLY)
                stack.callback(os.close, folder)
                fcntl.flock(folder, fcntl.LOCK_EX)
        yield
