"""Excel workbooks as tab-separated text, so that they share the text readers."""

import json
import os
import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.decoding import Text, plain_text
from rvwarehouse.formats.text.workbook_size import DAMAGED, fits_in_memory

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"  # a date stays one field where spaces part them
_CHILD_SECONDS, _CHILD_SECONDS_A_MB, _CHILD_BYTES = 5, 2, 2 << 30


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def read_sheets(path: Path, data: bytes) -> list[Text]:
    """Each visible sheet that has content. A line's number is its row's number."""
    sheets = _sheets(data) if fits_in_memory(path, data) else _sheets_in_child(data)
    if sheets is None:
        raise InputError(path, DAMAGED)
    return [Text(text.encode(), sheet=name) for name, text in sheets.items()]


def _sheets(data: bytes) -> dict[str, str] | None:
    import fastexcel

    sheets = {}
    try:
        workbook = fastexcel.read_excel(data)
        for name in workbook.sheet_names:
            sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible == "visible" and sheet.width:
                numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                sheets[name] = _as_tsv(sheet.to_polars(), numbers.to_polars())
    except BaseException as error:
        # Rust's panics are no Exception, and their class cannot be imported.
        if isinstance(error, fastexcel.FastExcelError) or type(error).__name__ == "PanicException":
            return None
        raise
    return sheets


def _sheets_in_child(data: bytes) -> dict[str, str] | None:
    """Under limits, as damage can make fastexcel ask for any memory, and abort if it gets none."""
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=data,
        capture_output=True,
        env=os.environ | {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        check=False,
    )
    return None if child.returncode else json.loads(child.stdout)


def _serve_parent() -> None:
    data = sys.stdin.buffer.read()
    limits = {
        resource.RLIMIT_CPU: _CHILD_SECONDS + len(data) * _CHILD_SECONDS_A_MB // 2**20,
        resource.RLIMIT_DATA: _CHILD_BYTES,
        resource.RLIMIT_CORE: 0,
    }
    for kind, most in limits.items():
        with suppress(ValueError, OSError):  # a lower limit holds already, or macOS has none
            resource.setrlimit(kind, (most, most))
    json.dump(_sheets(data), sys.stdout)


def _as_tsv(texts: pl.DataFrame, numbers: pl.DataFrame) -> str:
    cells = pl.DataFrame(map(_with_all_digits, texts, numbers))
    one_line = cells.select(
        pl.all()
        .str.replace_all(r"[\r\n\x85\u2028\u2029]+", " ")
        .str.replace(_MIDNIGHT, "$1")
        .replace("", None)
    )
    return plain_text(one_line.write_csv(separator="\t", include_header=False))


def _with_all_digits(text: pl.Series, number: pl.Series) -> pl.Series:
    """fastexcel prints numbers to nine decimals, which would turn 1e-12 into 0."""
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return text.zip_with(~rounded, number.cast(pl.String))


if __name__ == "__main__":
    _serve_parent()
