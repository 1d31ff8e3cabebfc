"""Excel workbooks as tab-separated text, so that they share the text readers."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.decoding import Text, plain_text
from rvwarehouse.formats.workbook_size import check_workbook_size

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"  # a date stays one field where spaces part them


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def read_sheets(path: Path, data: bytes) -> list[Text]:
    """Each visible sheet that has content. A line's number is its row's number."""
    import fastexcel

    check_workbook_size(path, data)
    sheets = []
    try:
        workbook = fastexcel.read_excel(data)
        for name in workbook.sheet_names:
            sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible == "visible" and sheet.width:
                numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                sheets.append(Text(_as_tsv(sheet.to_polars(), numbers.to_polars()), sheet=name))
    except fastexcel.FastExcelError as error:
        raise InputError(path, "this is a damaged workbook, or an archive that is none") from error
    return sheets


def _as_tsv(texts: pl.DataFrame, numbers: pl.DataFrame) -> bytes:
    cells = pl.DataFrame(map(_with_all_digits, texts, numbers))
    one_line = cells.select(
        pl.all()
        .str.replace_all(r"[\r\n\x85\u2028\u2029]+", " ")
        .str.replace(_MIDNIGHT, "$1")
        .replace("", None)
    )
    return plain_text(one_line.write_csv(separator="\t", include_header=False)).encode()


def _with_all_digits(text: pl.Series, number: pl.Series) -> pl.Series:
    """fastexcel prints numbers to nine decimals, which would turn 1e-12 into 0."""
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return text.zip_with(~rounded, number.cast(pl.String))
