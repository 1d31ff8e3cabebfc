"""A shard as a file: Parquet, with the record in its metadata.

Text loses types, and cannot tell a trait named NA from a missing value. So a text file gets such a
Parquet file as its sidecar, and merging reads that.
"""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import polars as pl
import pyarrow as pa
from pyarrow import parquet

from rvwarehouse.errors import InputError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.formats.parquet_rows import parquet_writer
from rvwarehouse.store.runs import Input, Record

_RECORD, _TEXT_CHECKSUM = b"rvwarehouse.record", b"rvwarehouse.text_sha256"


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.shard")


def write(
    frames: Iterable[pl.DataFrame],
    record: Record,
    out: Path,
    write_text: Callable[[Iterable[pl.DataFrame]], None] | None,
) -> None:
    """`write_text` writes `out` if that is not to be Parquet."""
    metadata = {_RECORD: json.dumps(asdict(record), default=str)}
    target = sidecar_of(out) if write_text else out
    with atomic_path(target) as path, parquet_writer(path, metadata) as add:

        def copied() -> Iterator[pl.DataFrame]:
            for frame in frames:
                add(frame)
                yield frame

        if write_text:
            write_text(copied())
            metadata[_TEXT_CHECKSUM] = sha256_of(out)
        else:
            deque(copied(), maxlen=0)


def read(path: Path) -> tuple[Record, Path]:
    """A shard's record, and the Parquet file of its rows."""
    metadata, rows = _metadata(path), path
    if _RECORD not in metadata:
        metadata = _metadata(rows := sidecar_of(path))
        if _RECORD not in metadata:
            raise InputError(
                path,
                "it has no record of a shard. Give a file as `rvw test --shard I/N --out` wrote "
                f"it; a text file needs {rows.name} beside it.",
            )
        if metadata.get(_TEXT_CHECKSUM) != sha256_of(path).encode():
            raise InputError(path, f"it has changed since it was written with {rows.name}.")
    try:
        fields = json.loads(metadata[_RECORD])
        fields["saved_at"] = datetime.fromisoformat(fields["saved_at"])
        fields["inputs"] = [
            Input(**item | {name: tuple(item[name]) for name in ("checksums", "paths")})
            for item in fields["inputs"]
        ]
        return Record(**fields), rows
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(rows, "its record is damaged, or from another release.") from error


def _metadata(path: Path) -> dict[bytes, bytes]:
    try:
        return parquet.read_metadata(path).metadata or {}
    except PermissionError as error:
        raise InputError(path, "it cannot be read: permission denied.") from error
    except (pa.ArrowException, OSError):
        return {}
