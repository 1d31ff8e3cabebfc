"""Save a scan as a run: spool its rows while reading, then write them in one transaction."""

import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

import duckdb
import polars as pl

from rvwarehouse.analysis import provenance
from rvwarehouse.analysis.requests import GroupRequest, SingleRequest
from rvwarehouse.errors import RvwError, WarehouseError
from rvwarehouse.store import runs
from rvwarehouse.store.handle import Handle
from rvwarehouse.store.session import Session

Request = TypeVar("Request", GroupRequest, SingleRequest)
Frames = Iterator[pl.DataFrame]

LOCK_PATIENCE = 10.0  # seconds to wait for other processes to let go of the warehouse
_ROWS_AT_ONCE = 122_880  # a row group of DuckDB


class NotSavedError(WarehouseError):
    """A scan finished, but its run could not be written. `rows` is a Parquet file of its rows."""

    def __init__(self, name: str, cause: str, rows: Path) -> None:
        super().__init__(f"The run '{name}' was not saved. {cause} Its rows are kept in {rows}")
        self.rows = rows


def rows_of(
    file: Handle, kind: runs.Kind, request: Request, scan: Callable[[Session, Request], Frames]
) -> Frames:
    """The scan's frames. With `save`, the run is written once the last has been taken."""
    if request.save is None:
        return scan(file.reader(), request)
    name = request.save
    runs.check_name(file.reader(), name, request.replace)
    if not os.access(file.path, os.W_OK):
        raise WarehouseError(f"{file.path} is read-only, so no run can be saved in it. Use --out.")

    def saved() -> Frames:
        session = file.reader()
        record = provenance.record_of(session, name, kind, request)
        descriptor, spool_name = tempfile.mkstemp(prefix="rvw-run-", suffix=".parquet")
        os.close(descriptor)
        spool = Path(spool_name)
        with ExitStack() as cleanup:
            cleanup.callback(spool.unlink)
            yield from _spooled(scan(session, request), spool)
            try:
                _commit(file, record, spool, request.replace)
            except (RvwError, duckdb.Error) as error:
                cleanup.pop_all()
                raise NotSavedError(name, str(error), spool) from error

    return saved()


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


def _unspooled(spool: Path) -> Frames:
    from pyarrow import parquet

    with parquet.ParquetFile(spool, pre_buffer=False) as file:
        yield pl.DataFrame(file.schema_arrow.empty_table())
        yield from map(pl.DataFrame, file.iter_batches(_ROWS_AT_ONCE))


def _commit(file: Handle, record: runs.Record, spool: Path, replace: bool) -> None:
    # The reader's lock has kept the warehouse as it was recorded, but nothing has held the files.
    if edited := provenance.edited_files(record):
        raise WarehouseError(f"{', '.join(edited)} changed during the scan.")
    deadline = time.monotonic() + LOCK_PATIENCE
    while True:
        try:
            with file.change() as session:
                return runs.save(session, record, _unspooled(spool), replace=replace)
        except WarehouseError as error:
            if " is locked: " not in str(error) or time.monotonic() >= deadline:
                raise
        time.sleep(0.25)
