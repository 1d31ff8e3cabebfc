"""Text that is not UTF-8. No file says which code page it uses, so a guess is always reported."""

import os
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path

from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.text.code_page_scores import LATIN, makes_sense, score_code_pages

_CLEAR_LEAD = 3
_WORDS_JUDGED = 200
_RIVALS_SHOWN = 3

# No code page here uses a byte below @ within a character, so a word can be decoded alone.
_WORD = re.compile(rb"(?<![@-\xff])[@-\x7f]*+[\x80-\xff][@-\xff]*+")
_ADVICE = "save the file as UTF-8, or name its code page, as in RVW_ENCODING={}"


def decode_legacy(path: Path, data: bytes, first_line: int) -> tuple[str, tuple[str, ...]]:
    """The text, in the code page that RVW_ENCODING names or else the likeliest, and warnings."""
    if named := os.environ.get("RVW_ENCODING"):
        return _decode_as(named, path, data, first_line), ()
    found = list(islice(_legacy_words(data), _WORDS_JUDGED))
    words = [match[0] for match in found]
    scores = score_code_pages(words)

    def line_of(word: bytes) -> int:
        return first_line + data.count(b"\n", 0, found[words.index(word)].start())

    if not scores:
        cause = "the text is not UTF-8, and makes no words in any usual code page"
        raise InputError(path, f"{cause}; {_ADVICE.format('koi8-r')}", line_of(words[0]))
    best, *rivals = scores
    shown = [best, *rivals[:_RIVALS_SHOWN]]
    word = max(words, key=lambda word: len(_readings(word, shown)))
    reading, *others = _readings(word, shown)
    # A wrong Latin code page changes an accent, but a wrong script leaves nothing of a name.
    if best not in LATIN and rivals and scores[best] < _CLEAR_LEAD * scores[rivals[0]]:
        cause = f"the text is not UTF-8, and could be {' or '.join([reading, *others])}"
        raise InputError(path, f"{cause}; {_ADVICE.format(best)}", line_of(word))
    doubt = f"If it should be {' or '.join(others)}" if others else "If that is wrong"
    return _decode_words(best, path, data, first_line), (
        f"{path}, line {line_of(word)}: the text is not UTF-8, and was read as {reading}. "
        f"{doubt}, {_ADVICE.format(rivals[0] if rivals else best)}",
    )


def _decode_as(code_page: str, path: Path, data: bytes, first_line: int) -> str:
    try:
        return data.decode(code_page)
    except LookupError:
        raise UsageError(f"RVW_ENCODING is {code_page!r}, which is no code page.") from None
    except UnicodeDecodeError as error:
        cause = f"the text is neither UTF-8 nor {code_page}, which RVW_ENCODING names"
        raise InputError(path, cause, first_line + data.count(b"\n", 0, error.start)) from error


def _decode_words(code_page: str, path: Path, data: bytes, first_line: int) -> str:
    """Word by word, because edited and joined files hold UTF-8 too."""

    @cache
    def as_utf8(word: bytes) -> bytes:
        if _is_utf8(word) and not makes_sense(word, code_page):
            return word
        return word.decode(code_page).encode()

    def replace(match: re.Match[bytes]) -> bytes:
        try:
            return as_utf8(match[0])
        except UnicodeDecodeError:
            cause = f"the text is neither UTF-8 nor {code_page}, which fits the lines above"
            line = first_line + data.count(b"\n", 0, match.start())
            raise InputError(path, f"{cause}; save the file as UTF-8", line) from None

    return _WORD.sub(replace, data).decode()


def _legacy_words(data: bytes) -> Iterator[re.Match[bytes]]:
    """The first occurrence of each word that is not UTF-8."""
    seen = set()
    for match in _WORD.finditer(data):
        if match[0] not in seen and not _is_utf8(match[0]):
            seen.add(match[0])
            yield match


def _is_utf8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word


def _readings(word: bytes, code_pages: list[str]) -> list[str]:
    pages: dict[str, str] = {}
    for page in code_pages:
        pages.setdefault(word.decode(page)[:40], page)
    return [f"{text!r} in {page}" for text, page in pages.items()]
