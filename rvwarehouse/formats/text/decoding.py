"""A file's bytes, however they were saved, as UTF-8 text with Unix line ends."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.code_pages import decode_legacy

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Word processors' line ends, and characters that come unseen with text pasted from the web.
_UNICODE_CLEANUP = {
    "\x85": "\n", "\u2028": "\n", "\u2029": "\n", "\xa0": " ", "\u200b": "", "\ufeff": "",
}  # fmt: skip
_COLOUR_CODE = re.compile(rb"\x1b\[[\d;]*[mK]")  # as `grep --color=always` leaves
_DOS_END_OF_FILE = b"\x1a"


@dataclass(frozen=True)
class Text:
    """A text file or one sheet of a workbook. `data` is UTF-8, and its lines end in LF."""

    data: bytes
    warnings: tuple[str, ...] = ()
    sheet: str | None = None


def decode(path: Path, data: bytes, first_line: int = 1) -> Text:
    warnings: tuple[str, ...] = ()
    if encoding := marked_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(path, f"the file starts as {encoding} text but is damaged") from error
    if b"\0" in data:
        raise InputError(path, "this is binary data, not text, Parquet or an Excel workbook")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:
        data = _COLOUR_CODE.sub(b"", data)
    if not data.isascii():
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text, warnings = decode_legacy(path, data, first_line)
        data = plain_text(text).encode()
    return Text(data.removesuffix(_DOS_END_OF_FILE), warnings)


def plain_text(text: str) -> str:
    """One spelling for text that looks the same, such as an accent that macOS stores apart."""
    for character, replacement in _UNICODE_CLEANUP.items():
        text = text.replace(character, replacement)
    return unicodedata.normalize("NFC", text)


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
