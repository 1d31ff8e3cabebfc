"""What a workbook will expand to, found before it is handed to a reader that takes it on trust."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from rvwarehouse.errors import InputError
from rvwarehouse.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES

DAMAGED = "this is a damaged workbook, one with a password, or an archive that is none"

# A cell that holds something (one with only a style ends in `/>`), and its place if it gives one.
_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[\s>])(?:[^<>]*?\sr=["']([A-Za-z]{1,9})(\d{1,18})["'])?[^<>]*+(?<!/)>"""
)
_BLOCK_BYTES, _OVERLAP = 1 << 20, 1 << 10
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def fits_in_memory(path: Path, data: bytes) -> bool:
    """Refuses a workbook that is too large. False where its size cannot be told, as for .xls.

    A sheet is held as a full grid, so one stray cell in a far corner would ask for 500 GB.
    """
    if not data.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                cause = f"the workbook expands to more than {MAX_WORKBOOK_BYTES >> 20} MB"
                raise InputError(path, f"{cause}; save the sheet as text")
            is_known = "xl/workbook.xml" in archive.namelist()  # and not .xlsb or .ods
            for part in archive.infolist():
                with archive.open(part) as stream:  # fails if it is longer than it says
                    is_known &= _check_grid(path, stream)
            return is_known
    except _ZIP_ERRORS as error:
        raise InputError(path, DAMAGED) from error


def _check_grid(path: Path, stream: IO[bytes]) -> bool:
    """Returns whether every cell gives its place."""
    rows, columns, tail, all_placed = 0, 0, b"", True
    while block := stream.read(_BLOCK_BYTES):
        if cells := _CELL.findall(tail + block):
            all_placed &= all(row for _, row in cells)
            rows = max(rows, *(int(row or 0) for _, row in cells))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
        if rows * columns > MAX_SHEET_CELLS:
            cause = (
                f"a sheet reaches row {rows:,} and column {columns:,}, which is more than "
                f"{MAX_SHEET_CELLS:,} cells; delete stray cells, or save the sheet as text"
            )
            raise InputError(path, cause)
        tail = block[-_OVERLAP:]
    return all_placed


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
