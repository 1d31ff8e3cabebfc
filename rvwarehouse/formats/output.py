"""Result rows as TSV, CSV, JSON or Parquet, written as they come."""

import gzip
import json
import math
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.parquet_rows import parquet_writer

FORMATS = ("tsv", "csv", "json", "parquet")
_EXTENSIONS = {"": "tsv", ".txt": "tsv", ".tab": "tsv", ".pq": "parquet"} | {
    f".{name}": name for name in FORMATS
}
_ROWS_AT_ONCE = 50_000
_FORMULA_START = r"^\s*[=+\-@]"
# Numbers, and strings of signs such as a direction, can call nothing and refer to nothing.
_HARMLESS = r"^([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[-+0?().]+)$"


def write_rows(frames: Iterable[pl.DataFrame], out: Path | None, format: str | None = None) -> None:
    """Write one or more frames of one schema to a file, or with no `out` to standard output."""
    format = choose_format(out, format)
    if out is None:
        _print(_text_chunks(frames, format))
        return
    with atomic_path(out) as path:
        if format == "parquet":
            with parquet_writer(path) as add:
                for frame in frames:
                    add(frame)
        else:
            _write_text(_text_chunks(frames, format), path, compress=_is_gzip(out))


def choose_format(out: Path | None, format: str | None) -> str:
    """The format asked for, else the one that the file's extension names, else TSV."""
    if format is None:
        name = Path() if out is None else Path(out.name.lower().removesuffix(".gz"))
        if name.suffix not in _EXTENSIONS:
            raise UsageError(
                f"Cannot tell the format of {out} from its extension. "
                "Use .tsv, .csv, .json or .parquet, or give --format."
            )
        format = _EXTENSIONS[name.suffix]
    if format not in FORMATS:
        raise UsageError(f"Unknown format '{format}'. Use one of {', '.join(FORMATS)}.")
    if format == "parquet" and out is None:
        raise UsageError("Parquet needs a file: give --out.")
    if format == "parquet" and out is not None and _is_gzip(out):
        raise UsageError("Parquet is compressed already: leave out the .gz.")
    return format


def _is_gzip(out: Path) -> bool:
    return out.suffix.lower() == ".gz"


def _print(chunks: Iterable[str]) -> None:
    sys.stdout.flush()
    binary = getattr(sys.stdout, "buffer", None)  # UTF-8 whatever the locale; notebooks have none
    for chunk in chunks:
        if binary is None:
            sys.stdout.write(chunk)
        else:
            binary.write(chunk.encode())
        sys.stdout.flush()


def _write_text(chunks: Iterable[str], path: Path, *, compress: bool) -> None:
    # Appending keeps what a shell has already sent to /dev/stdout; any other file is new.
    with path.open("ab") as file:
        if compress:
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                packed.writelines(map(str.encode, chunks))
        else:
            file.writelines(map(str.encode, chunks))


def _text_chunks(frames: Iterable[pl.DataFrame], format: str) -> Iterator[str]:
    slices = (
        frame.slice(start, _ROWS_AT_ONCE)
        for frame in frames
        for start in range(0, max(frame.height, 1), _ROWS_AT_ONCE)
    )
    return _json_chunks(slices) if format == "json" else _delimited_chunks(slices, format)


def _delimited_chunks(frames: Iterable[pl.DataFrame], format: str) -> Iterator[str]:
    separator = "," if format == "csv" else "\t"
    for index, frame in enumerate(frames):
        header = [pl.DataFrame([frame.columns], orient="row")] if index == 0 else []
        for cells in [*header, pl.DataFrame(map(_flat, frame))]:
            if format == "csv":
                cells = cells.with_columns(_defused(pl.col(pl.String)))
            yield cells.write_csv(separator=separator, null_value="NA", include_header=False)


def _defused(text: pl.Expr) -> pl.Expr:
    """An apostrophe in front keeps a spreadsheet from running text as a formula."""
    formula = text.str.contains(_FORMULA_START) & ~text.str.contains(_HARMLESS)
    return pl.when(formula).then(text.str.replace("^", "'")).otherwise(text)


def _is_simple(dtype: pl.DataType) -> bool:
    return dtype.is_integer() or dtype.is_float() or dtype in (pl.String, pl.Boolean, pl.Null)


def _flat(column: pl.Series) -> pl.Series:
    """The column in a type that fits a cell: lists and structs become JSON text."""
    if _is_simple(column.dtype) or column.dtype.is_decimal():
        return column
    values = map(_plain, column.to_list())
    cells = [value if isinstance(value, str | None) else _dump(value) for value in values]
    return pl.Series(column.name, cells, dtype=pl.String)


def _json_chunks(frames: Iterable[pl.DataFrame]) -> Iterator[str]:
    started = False
    for frame in frames:
        if frame.is_empty():
            continue
        if all(map(_is_simple, frame.dtypes)):
            objects = frame.write_ndjson().rstrip("\n").replace("\n", ",\n")
        else:
            objects = ",\n".join(_dump(_plain(row)) for row in frame.iter_rows(named=True))
        yield (",\n" if started else "[\n") + objects
        started = True
    yield "\n]\n" if started else "[]\n"


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _plain(value: object) -> object:
    """A value in the types that JSON has. Bytes become hexadecimal, and times become text."""
    match value:
        case None | int() | str():
            return value
        case float():
            return value if math.isfinite(value) else None
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case bytes():
            return value.hex()
        case dict():
            return {str(_plain(key)): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
    return str(value)
