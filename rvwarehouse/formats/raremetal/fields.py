"""The rows of a score or covariance file as blocks of text fields."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.errors import InputError
from rvwarehouse.formats.ahead import read_ahead
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.raremetal.header import FileHeader, column_names

# RAREMETALWORKER leaves these off its monomorphic rows. Column names are read in capitals.
_OPTIONAL_LAST_COLUMNS = ("CASEAC", "CONTROLAC")
_TAB, _LINE_END = b"\t\n"
# A line that starts with one of these is a row: it is not blank, a comment or a header.
_STARTS_A_ROW = np.array([32 < byte < 127 and byte not in b"#C" for byte in range(256)])


def field_blocks(
    header: FileHeader, on_bytes: Progress | None, *, peek: bool = False
) -> Iterator[pl.DataFrame]:
    """Frames of `line` and one text column for each of the file's, never empty."""
    blocks = line_blocks(header.path, on_bytes, peek=peek)
    for first_line, block in blocks if peek else read_ahead(blocks, depth=2):
        if block.endswith(b"\n"):
            if (fields := _split(header, first_line, block)).height:
                yield fields
        elif _is_row(header, first_line, block.decode(errors="replace")):
            cause = "the file is truncated: its last line has no line end; if it is whole, add one"
            raise InputError(header.path, cause, first_line)


def _is_row(header: FileHeader, line: int, text: str) -> bool:
    """Trailers are not, nor the further headers of files that were joined end to end."""
    if line <= header.column_line or not text or text.isspace():
        return False
    if not text.startswith(("#", "CHROM\t")):
        return True
    if (names := column_names(text))[0] == "CHROM" and names != header.columns:
        raise InputError(header.path, "a second header names other columns than the first", line)
    return False


def _split(header: FileHeader, first_line: int, block: bytes) -> pl.DataFrame:
    """The block's rows. Their fields point into it, so that no text is copied."""
    if not block.isascii():
        block = block.decode(errors="replace").encode()
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data <= _LINE_END)
    ends = ends[data[ends] >= _TAB]
    starts = np.append(0, ends[:-1] + 1)
    # Each line's first and last field, as places in `starts` and `ends`.
    last = np.flatnonzero(data[ends] == _LINE_END)
    first = np.append(0, last[:-1] + 1)
    lines = first_line + np.arange(len(last))
    is_row = _STARTS_A_ROW[data[starts[first]]] & (lines > header.column_line)
    for index in np.flatnonzero(~is_row).tolist():
        text = block[starts[first[index]] : ends[last[index]]].decode()
        is_row[index] = _is_row(header, int(lines[index]), text)
    if not is_row.any():
        return pl.DataFrame()
    lines, first, last = lines[is_row], first[is_row], last[is_row]
    _check_widths(header, lines, last - first + 1, ends_in_tab=starts[last] == ends[last])
    columns = {"line": pl.Series(lines)}
    for index, name in enumerate(header.columns):
        field = np.minimum(first + index, last)
        texts = pl.Series(spans(block, starts[field], ends[field])).gather_every(2)
        missing = np.flatnonzero(first + index > last)
        columns[name] = texts.scatter(missing, None) if len(missing) else texts
    return pl.DataFrame(columns)


def _check_widths(
    header: FileHeader,
    lines: NDArray[np.int64],
    counts: NDArray[np.int64],
    ends_in_tab: Flags,
) -> None:
    width = len(header.columns)
    is_right = (counts == width) | ((counts == width + 1) & ends_in_tab)
    if header.columns[-2:] == _OPTIONAL_LAST_COLUMNS:
        is_right |= counts == width - 2
    if not is_right.all():
        index = is_right.argmin()
        cause = f"expected {width} tab-separated fields, found {counts[index]}"
        raise InputError(header.path, cause, int(lines[index]))


def spans(text: bytes | pa.Buffer, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> pa.Array:
    """Successive pieces of `text`, uncopied, at the even places.

    Arrow's strings lie end to end, so what is between two pieces is a null at an odd place.
    """
    offsets = np.empty(2 * len(starts), np.int64)
    offsets[::2], offsets[1::2] = starts, ends
    is_valid = bytes([0b01010101]) * (len(starts) // 4 + 1)
    buffers = list(map(pa.py_buffer, (is_valid, offsets, text)))
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)
