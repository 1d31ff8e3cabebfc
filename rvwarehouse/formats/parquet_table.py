"""A Parquet table that may be damaged, or far larger than its file."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.limits import MAX_PARQUET_CELLS

_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)


def read_parquet_table(path: Path, data: bytes) -> pl.DataFrame:
    """Through Arrow, which raises on damage where polars' own reader ends the process."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        rows = sum(file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))
        if rows * file.metadata.num_columns > MAX_PARQUET_CELLS:
            raise InputError(path, f"the table has more than {MAX_PARQUET_CELLS:,} cells; split it")
        # In batches, so that memory follows the rows that are there and not those declared.
        table = pa.Table.from_batches(file.iter_batches(use_threads=False), file.schema_arrow)
        table.validate(full=True)
        if table.num_rows != rows:
            raise InputError(path, "the Parquet file is damaged: rows are missing")
        # Without the columns' metadata: polars panics on any that is not UTF-8.
        return pl.DataFrame(pa.Table.from_arrays(table.columns, names=table.column_names))
    except (pa.ArrowException, *_DAMAGE) as error:
        detail = "".join(filter(str.isprintable, str(error).partition("\n")[0]))
        raise InputError(path, f"the Parquet file is damaged: {detail}") from error
