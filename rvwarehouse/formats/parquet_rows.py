"""A stream of frames of one schema, into a Parquet file and out again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl


@contextmanager
def parquet_writer(
    path: Path, metadata: Mapping[bytes, str] | None = None
) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Yields a function that adds a frame. `metadata` is read last, so it may grow meanwhile."""
    from pyarrow import parquet

    writer = None

    def add(frame: pl.DataFrame) -> None:
        nonlocal writer
        table = frame.to_arrow()
        if writer is None:
            file = stack.enter_context(path.open("wb"))
            writer = parquet.ParquetWriter(file, table.schema, compression="zstd")
            stack.enter_context(writer)
        # Casting imports pyarrow.compute, which is slow to load.
        writer.write_table(table if table.schema == writer.schema else table.cast(writer.schema))

    with ExitStack() as stack:
        yield add
        if writer and metadata:
            writer.add_key_value_metadata(metadata)


def parquet_frames(path: Path, rows_at_once: int) -> Iterator[pl.DataFrame]:
    """The rows of a file, in one or more frames."""
    from pyarrow import parquet

    with parquet.ParquetFile(path, pre_buffer=False) as file:
        yield pl.DataFrame(file.schema_arrow.empty_table())
        yield from map(pl.DataFrame, file.iter_batches(rows_at_once))
