"""A bundle as a Parquet file: whole, of a known version, and with columns of the right types."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from rvwarehouse.errors import InputError
from rvwarehouse.formats.bundle.layout import COVARIANCES, REQUIRED_SCORES, SCHEMA
from rvwarehouse.formats.bundle.metadata import decode_header

if TYPE_CHECKING:
    import pyarrow.parquet as pq

BATCH_BYTES = 2_000_000  # before compression
_MAX_BATCH_ROWS = 100_000  # runs of one value take next to no bytes until they are read

_PARQUET_MAGIC = b"PAR1"


def is_parquet(path: Path) -> bool:
    """Every Parquet file counts, so that one that is no bundle is named as such."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_PARQUET_MAGIC)) == _PARQUET_MAGIC
    except OSError:
        return False


class BundleFile:
    """Holds the file open only while it is read, since a study may have hundreds."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            self.header = decode_header(path, file.metadata.metadata or {})
            schema, n_rows = file.schema_arrow, file.metadata.num_rows
        self._check_columns(schema)
        self._check_length(n_rows)
        if n_rows == 0:
            raise InputError(path, "the bundle has no variants")

    def batches(self, columns: Mapping[str, pa.DataType]) -> Iterator[pa.Table]:
        """Those of the columns that the file has, in batches of bounded size."""
        schema = pa.schema({n: kind for n, kind in columns.items() if n in self.header.columns})
        n_rows = 0
        with self._opened() as file:
            for index in range(file.num_row_groups):
                size = _batch_rows(file.metadata.row_group(index))
                for batch in file.iter_batches(size, [index], schema.names, use_threads=False):
                    batch.validate(full=True)
                    n_rows += batch.num_rows
                    yield self._cast(pa.table(batch), schema)
        self._check_length(n_rows)

    @contextmanager
    def _opened(self) -> Iterator["pq.ParquetFile"]:
        import pyarrow.parquet as pq

        try:
            with (
                self.path.open("rb") as stream,
                pq.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False) as file,
            ):
                yield file
        except (pa.ArrowException, OSError, UnicodeError) as error:
            detail = "".join(filter(str.isprintable, str(error).partition("\n")[0])).rstrip(".")
            cause = f"the bundle is cut short or corrupt. Copy it again ({detail})"
            raise InputError(self.path, cause) from error

    def _check_columns(self, schema: pa.Schema) -> None:
        needed = [*REQUIRED_SCORES, *(COVARIANCES if self.header.rank else ())]
        if missing := [name for name in needed if name not in schema.names]:
            raise InputError(self.path, f"the bundle has no column {', '.join(missing)}")
        if sorted(schema.names) != sorted(set(self.header.columns)):
            raise InputError(self.path, "the bundle's columns are not those that its header lists")
        for field in SCHEMA:
            if field.name in schema.names and not _fits(schema.field(field.name).type, field.type):
                cause = f"column {field.name} has the type {schema.field(field.name).type}"
                raise InputError(self.path, f"{cause}, where a bundle has {field.type}")

    def _check_length(self, n_rows: int) -> None:
        if n_rows != self.header.n_variants:
            cause = (
                f"the bundle has {n_rows:,} rows, but its header says {self.header.n_variants:,}"
            )
            raise InputError(self.path, f"{cause}: it is corrupt or was edited")

    def _cast(self, batch: pa.Table, schema: pa.Schema) -> pa.Table:
        columns = []
        for field in schema:
            try:
                columns.append(batch[field.name].cast(field.type))
            except pa.ArrowInvalid as error:
                cause = f"column {field.name} has a value that does not fit {field.type}"
                raise InputError(self.path, cause) from error
        return pa.table(columns, schema=schema)


def _batch_rows(group: "pq.RowGroupMetaData") -> int:
    # Not from each column's size: asking pyarrow for that aborts the process if it is corrupt.
    rows = int(group.num_rows * BATCH_BYTES / max(group.total_byte_size, BATCH_BYTES))
    return min(max(rows, 1), _MAX_BATCH_ROWS)


def _fits(found: pa.DataType, wanted: pa.DataType) -> bool:
    """Writers differ in the widths of integers, and Arrow restores the form that each one held."""
    if pa.types.is_null(found):
        return True
    if pa.types.is_dictionary(found):
        return _fits(found.value_type, wanted)
    if pa.types.is_list(wanted):
        is_list = isinstance(found, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
        return is_list and _fits(found.value_type, wanted.value_type)
    if pa.types.is_integer(wanted):
        return bool(pa.types.is_integer(found))
    is_text = found in (pa.large_string(), pa.string_view())
    return bool(found == wanted or (is_text and wanted == pa.string()))
