"""Save a scan as a run: spool its rows while reading, then write them in one transaction."""

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import polars as pl

from rvwarehouse.analysis.requests import Selection
from rvwarehouse.analysis.results import Frames
from rvwarehouse.analysis.runs import provenance
from rvwarehouse.errors import RvwError, WarehouseError
from rvwarehouse.formats.parquet_rows import parquet_frames, parquet_writer
from rvwarehouse.store import runs
from rvwarehouse.store.database import LockedError
from rvwarehouse.store.handle import Handle

LOCK_PATIENCE = 10.0  # seconds to wait for other processes to let go of the warehouse


class NotSavedError(WarehouseError):
    """A scan finished, but its run could not be written. `rows` is a Parquet file of its rows."""

    def __init__(self, name: str, cause: str, rows: Path) -> None:
        super().__init__(f"The run '{name}' was not saved. {cause} Its rows are kept in {rows}")
        self.rows = rows


def rows_of(file: Handle, kind: runs.Kind, request: Selection, scan: Frames) -> Frames:
    """The frames of a scan not yet begun. With `save`, the run is written after the last."""
    file.reader()  # so that a warehouse that cannot be opened is reported now
    if (name := request.save) is None:
        return file.reading(scan)
    check_can_save(file, name, request.replace)

    def recorded() -> Frames:
        record = provenance.record_of(file.reader(), name, kind, request)
        yield from saved(file, record, file.reading(scan), request.replace, scanning=True)

    return recorded()


def check_can_save(file: Handle, name: str, replace: bool) -> None:
    runs.check_name(file.reader(), name, replace)
    if not os.access(file.path, os.W_OK):
        raise WarehouseError(f"{file.path} is read-only, so no run can be saved in it. Use --out.")


def saved(
    file: Handle, record: runs.Record, frames: Frames, replace: bool, *, scanning: bool = False
) -> Frames:
    """The same frames. The run is written once the last has been taken."""
    # Named so that what a kill leaves passes for no result.
    descriptor, spool_name = tempfile.mkstemp(prefix="rvw-run-", suffix=".partial")
    os.close(descriptor)
    spool = Path(spool_name)
    with ExitStack() as cleanup:
        cleanup.callback(spool.unlink)
        yield from _spooled(frames, spool)
        try:
            # The reader's lock has kept the warehouse as recorded, but nothing has held the files.
            if scanning and (edited := provenance.edited_files(record)):
                raise WarehouseError(f"{', '.join(edited)} changed during the scan.")
            _commit(file, record, spool, replace)
        except (RvwError, duckdb.Error) as error:
            kept = spool.rename(spool.with_suffix(".parquet"))
            cleanup.pop_all()
            raise NotSavedError(record.run, str(error), kept) from error


def _spooled(frames: Iterable[pl.DataFrame], spool: Path) -> Frames:
    with ExitStack() as writing:
        add = writing.enter_context(parquet_writer(spool))
        for frame in frames:
            with _explaining_no_room(spool):
                add(frame)
            yield frame
        with _explaining_no_room(spool):
            writing.close()


@contextmanager
def _explaining_no_room(spool: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WarehouseError(
            f"The rows to save cannot be held in {spool.parent}: {error}. "
            "Set TMPDIR to a folder with room."
        ) from error


def _commit(file: Handle, record: runs.Record, spool: Path, replace: bool) -> None:
    deadline = time.monotonic() + LOCK_PATIENCE
    while True:
        try:
            with file.change() as session:
                frames = parquet_frames(spool, runs.ROWS_AT_ONCE)
                return runs.save(session, record, frames, replace=replace)
        except LockedError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(0.25)
