"""Save a scan as a run: spool its rows while reading, then write them in one transaction."""

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import duckdb
import polars as pl

from rvwarehouse.analysis import provenance
from rvwarehouse.analysis.requests import Selection
from rvwarehouse.errors import RvwError, WarehouseError
from rvwarehouse.store import runs
from rvwarehouse.store.handle import Handle

Frames = Iterator[pl.DataFrame]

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
    descriptor, spool_name = tempfile.mkstemp(prefix="rvw-run-", suffix=".parquet")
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
            cleanup.pop_all()
            raise NotSavedError(record.run, str(error), spool) from error


def _spooled(frames: Iterable[pl.DataFrame], spool: Path) -> Frames:
    from pyarrow import parquet

    with ExitStack() as stack:
        writer = None
        for frame in frames:
            table = frame.to_arrow()
            try:
                writer = writer or stack.enter_context(parquet.ParquetWriter(spool, table.schema))
                writer.write_table(table)
            except OSError as error:
                raise WarehouseError(
                    f"The rows to save cannot be held in {spool.parent}: {error}. "
                    "Set TMPDIR to a folder with room."
                ) from error
            yield frame


def parquet_frames(path: Path) -> Frames:
    """The rows of a file, in one or more frames."""
    from pyarrow import parquet

    with parquet.ParquetFile(path, pre_buffer=False) as file:
        yield pl.DataFrame(file.schema_arrow.empty_table())
        yield from map(pl.DataFrame, file.iter_batches(runs.ROWS_AT_ONCE))


def _commit(file: Handle, record: runs.Record, spool: Path, replace: bool) -> None:
    deadline = time.monotonic() + LOCK_PATIENCE
    while True:
        try:
            with file.change() as session:
                return runs.save(session, record, parquet_frames(spool), replace=replace)
        except WarehouseError as error:
            if " is locked: " not in str(error) or time.monotonic() >= deadline:
                raise
        time.sleep(0.25)
