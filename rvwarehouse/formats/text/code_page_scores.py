"""How well each legacy code page fits a few words.

chardet's models are made for prose. On a handful of names they need two aids: code pages that
make misshapen words are ruled out first, and the others are weighted by how usual they are.
"""

import re
import unicodedata

# Western, Central European, Turkish and Baltic Windows; ISO Central European; Macintosh and DOS.
LATIN = {
    "cp1252": 2.5, "cp1250": 1.5, "cp1254": 1.5, "cp1257": 0.5,
    "iso8859-2": 0.3, "mac-roman": 0.3, "cp850": 0.2,
}  # fmt: skip
# Cyrillic, Greek, Hebrew, Arabic, Thai, Japanese, Chinese (two) and Korean.
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "big5", "cp949")
_WEIGHTS = LATIN | dict.fromkeys(_OTHER_SCRIPTS, 1) | {"cp1251": 1.5}
_CHARDET_NAMES = {page: page for page in _WEIGHTS} | {"gbk": "gb18030", "big5": "big5hkscs"}
_LEAST_FIT = 0.01  # so that the weights decide where chardet cannot
_LETTERS_JUDGED = 100
# Where the Turkish code page has its own letters, the Western one has the rarer Icelandic ones.
_TURKISH_LETTER, _TURKISH_WEIGHT = re.compile(rb"[\xd0\xdd\xde\xf0\xfd\xfe]"), 5.5
_BETWEEN_LETTERS = "\xa0\xb0\xb4\xb7\xd7\u2013\u2014\u2019\u2026"  # such as dashes

# Shapes that no word has, in the letters of `_shape`.
_MISSHAPEN = r"\?|\*{3}|[a-zA-Z]\*+[a-zA-Z]|[aeo][EO]|[A-Z][EO][aeo]"
_MISSHAPEN_LATIN = re.compile(rf"{_MISSHAPEN}|(?i:e{{4}}|^e{{3}}$)")
_MISSHAPEN_OTHER = re.compile(rf"{_MISSHAPEN}|(?i:e|ao|oa)|az|za")


def score_code_pages(words: list[bytes]) -> dict[str, float]:
    """Those that make sense of the most words, the best first. Of two that read alike, one."""
    readings = {page: b" ".join(words).decode(page, errors="replace") for page in _WEIGHTS}
    able = [page for page, text in readings.items() if "\ufffd" not in text]
    sense = {page: sum(makes_sense(word, page) for word in words) for page in able}
    most = max([len(words) / 2, *sense.values()])
    fits = [_fits(word) for word in words]  # one by one: a consortium has many languages
    scores: dict[str, float] = {}
    for page in (page for page in able if sense[page] == most):
        usual = next(other for other in able if readings[other] == readings[page])
        scores[usual] = max(scores.get(usual, 0), sum(fit[page] for fit in fits))
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


def makes_sense(word: bytes, code_page: str) -> bool:
    """False for what a wrong code page makes of a word: `Wroc³aw`, `GenËve` or `Ìîñêâà`."""
    shape = "".join(map(_shape, word.decode(code_page, errors="replace")[:_LETTERS_JUDGED]))
    return not (_MISSHAPEN_LATIN if code_page in LATIN else _MISSHAPEN_OTHER).search(shape)


def _fits(word: bytes) -> dict[str, float]:
    import chardet

    guesses = chardet.detect_all(
        b" %b " % word[:_LETTERS_JUDGED],
        ignore_threshold=True,
        include_encodings=_CHARDET_NAMES.values(),
        compat_names=False,
        empty_input_encoding="cp1252",
    )
    # A lone byte, such as the no-break space in a number, says nothing of the language.
    fit = {guess["encoding"]: guess["confidence"] for guess in guesses if len(word) > 1}
    weights = _WEIGHTS | ({"cp1254": _TURKISH_WEIGHT} if _TURKISH_LETTER.search(word) else {})
    return {
        page: weight * (fit.get(_CHARDET_NAMES[page], 0) + _LEAST_FIT)
        for page, weight in weights.items()
    }


def _shape(character: str) -> str:
    """A letter is `a` in ASCII, `e` if accented Latin and `o` in another alphabet, in its own
    case, or `z` in East Asian scripts. `*` is a sign, `?` no text, and a space may part letters.
    """
    category, width = unicodedata.category(character), unicodedata.east_asian_width(character)
    if character in _BETWEEN_LETTERS or (character.isascii() and not character.isalpha()):
        return " "
    if character == "\ufffd" or category in ("Cc", "Cn", "Co") or width == "H":
        return "?"
    if width in ("W", "F"):
        return "z"
    if character in "ªº" or category not in ("Lu", "Ll", "Lo", "Mn"):
        return "*"
    letter = "a" if character.isascii() else "e" if character < "\u0370" else "o"
    return letter.upper() if character.isupper() else letter
