"""Old and damaged workbooks, on which the library that reads them may panic or abort."""

import io
import struct
import zipfile

import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.tables import read_content
from tests.formats.test_tables import workbook

FREE, END, TABLE = -1, -2, -3  # in the chains of a compound file's sectors


def record(kind, layout="", *values):
    return struct.pack(f"<HH{layout}", kind, struct.calcsize(f"<{layout}"), *values)


def xls(*records, sheet_at=None):
    """The least .xls: a compound file whose one stream holds a sheet of these records."""

    def entry(name, kind, child, start, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", title, len(title), kind, 1, FREE, FREE, child, start, size
        )

    def book(offset):
        sheet = record(0x85, "IHBB1s", offset, 0, 1, 0, b"S")
        return record(0x809, "HH12x", 0x600, 0x05) + sheet + record(0x0A)

    sheet = record(0x809, "HH12x", 0x600, 0x10) + b"".join(records) + record(0x0A)
    stream = (book(sheet_at or len(book(0))) + sheet).ljust(4096, b"\0")
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, END, 0, END, 0, 0
    )
    chains = struct.pack("<10i", TABLE, END, *range(3, 10), END)
    folder = entry("Root Entry", 5, 1, END, 0) + entry("Workbook", 2, FREE, 2, len(stream))
    return b"".join(
        [header.ljust(512, b"\xff"), chains.ljust(512, b"\xff"), folder.ljust(512, b"\0"), stream]
    )


def number(row, column, value):
    return record(0x203, "HHHd", row, column, 0, value)


def edited_xlsx(old, new):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook({1: ("a", "b"), 2: (1, 2)}))) as whole,
        zipfile.ZipFile(buffer, "w") as edited,
    ):
        for name in whole.namelist():
            edited.writestr(name, whole.read(name).replace(old, new))
    return buffer.getvalue()


def test_an_old_workbook_is_read(save):
    [sheet] = read_content(save(xls(number(0, 0, 2.5), number(0, 1, 1e-12))))
    assert (sheet.sheet, sheet.data) == ("S", b"2.5\t1e-12\n")


@pytest.mark.parametrize(
    "damaged",
    [
        xls(number(0, 0, 1), number(65535, 65535, 1)),
        xls(number(0, 0, 1), sheet_at=1 << 30),
        edited_xlsx(b'<row r="2"><c r="A2">', b'<row r="4000000000"><c>'),
    ],
    ids=["xls with a far cell", "xls with a lost sheet", "xlsx with a far row"],
)
def test_damage_is_our_error(save, capfd, damaged):
    with pytest.raises(InputError, match="damaged workbook"):
        read_content(save(damaged))
    assert not capfd.readouterr().err
