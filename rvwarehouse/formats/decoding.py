"""A file's bytes, however they were saved, as UTF-8 text with Unix line ends."""

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.errors import InputError, UsageError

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
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")
_NOT_ASCII = re.compile(rb"[\x80-\xff]{4,}")  # Western words have an accent here and there
# Cyrillic, Greek, Hebrew, Arabic, Japanese, Chinese (two) and Korean.
_OTHER_CODE_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "big5", "cp949")
_ADVICE = "save the file as UTF-8, or name its code page, as in RVW_ENCODING=cp1251"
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
        text, warnings = _decode_unmarked(path, data, first_line)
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


def _decode_unmarked(path: Path, data: bytes, first_line: int) -> tuple[str, tuple[str, ...]]:
    """UTF-8 if it is that. No file says which code page it uses, and a few names are too little
    to tell it by, so only the Western one is guessed, and that is reported.
    """
    try:
        return data.decode(), ()
    except UnicodeDecodeError as error:
        above = data.count(b"\n", 0, error.start)
    if code_page := os.environ.get("RVW_ENCODING"):
        return _decode_as(code_page, path, data, first_line), ()
    _refuse_other_scripts(path, data, first_line)
    line = first_line + above
    try:
        text = _ESCAPED_BYTES.sub(_as_windows_1252, data.decode(errors="surrogateescape"))
    except UnicodeDecodeError as error:
        cause = f"the text is neither UTF-8 nor Windows-1252; {_ADVICE}"
        raise InputError(path, cause, line) from error
    sample = text.split("\n", above + 1)[above][:80]
    return text, (
        f"{path}, line {line}: the text is not UTF-8, and was read as Windows-1252: {sample!r}. "
        f"If that looks wrong, {_ADVICE}",
    )


def _decode_as(code_page: str, path: Path, data: bytes, first_line: int) -> str:
    try:
        return data.decode(code_page)
    except LookupError:
        raise UsageError(f"RVW_ENCODING is {code_page!r}, which is no code page.") from None
    except UnicodeDecodeError as error:
        cause = f"the text is neither UTF-8 nor {code_page}, which RVW_ENCODING names"
        raise InputError(path, cause, first_line + data.count(b"\n", 0, error.start)) from error


def _refuse_other_scripts(path: Path, data: bytes, first_line: int) -> None:
    """Show a word as each code page would have it, for the user to recognize."""
    for run in _NOT_ASCII.finditer(data):
        if not _ESCAPED_BYTES.search(run[0].decode(errors="surrogateescape")):
            continue
        readings = []
        for code_page in _OTHER_CODE_PAGES:
            with suppress(UnicodeDecodeError):
                word = codecs.getincrementaldecoder(code_page)().decode(run[0][:12])
                if word.isalpha():
                    readings.append(f"{word!r} in {code_page}")
        if readings:
            cause = f"the text is not UTF-8, and could be {', '.join(readings)}; {_ADVICE}"
            raise InputError(path, cause, first_line + data.count(b"\n", 0, run.start()))
        return  # the first such word decides


def _as_windows_1252(escaped: re.Match[str]) -> str:
    """Only the bytes that are not UTF-8, because edited and joined files mix encodings."""
    return escaped[0].encode(errors="surrogateescape").decode("cp1252")
