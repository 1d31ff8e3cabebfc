"""Finding a table's header and separator, and naming its columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

SPACES = " "
SEPARATORS = ("\t", ",", ";", "|", SPACES)
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N"]
NUMBER = r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?"
_LINES_SEARCHED = 60
_LONGEST_HEADER = 100_000
# A spreadsheet's error values, such as #N/A, start with the comment sign but are cells.
# Backticks come with text copied from Markdown.
COMMENT = r'^\s*"?#|^```'
ERROR_VALUE = r'^\s*"?#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL)!)'
TRAILING_COMMENT = r"\s#(\s.*|\w[^/\\]*)?$"
_COMMENT = re.compile(f"(?!{ERROR_VALUE})({COMMENT})")


@dataclass(frozen=True)
class Columns:
    """The columns that a reader knows.

    `aliases` gives each one's other names, the preferred first. A table must have every column
    of at least one of the sets in `required`.
    """

    aliases: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]

    def locate(self, titles: Sequence[str]) -> dict[str, list[int]]:
        """For each known column present, the places of the titles that name it best."""
        places: dict[str, list[int]] = {}
        for place, title in enumerate(titles):
            places.setdefault(fold(title), []).append(place)
        found: dict[str, list[int]] = {}
        for name, aliases in self.aliases.items():
            for alias in map(fold, (name, *aliases)):
                if alias in places:
                    found[name] = places.pop(alias)
                    break
        return found

    def names(self, titles: Sequence[str]) -> list[str]:
        """A name for each title: a known column's own, or else the title in snake_case."""
        known = {places[0]: name for name, places in self.locate(titles).items()}
        others = (title for place, title in enumerate(titles) if place not in known)
        other_names = iter(unique_names(others, taken=self.aliases))
        return [known.get(place) or next(other_names) for place in range(len(titles))]

    def are_in(self, titles: Sequence[str]) -> bool:
        found = self.locate(titles)
        return any(all(name in found for name in names) for names in self.required)

    def describe(self) -> str:
        return " or ".join(f"'{', '.join(names)}'" for names in self.required)


@dataclass(frozen=True)
class Header:
    line: int
    titles: list[str]
    separator: str
    commented: bool
    fits: bool  # whether the rows just below have as many cells

    @property
    def is_plausible(self) -> bool:
        """A comment or a title may use the columns' names too, but the rows do not fit it."""
        return self.fits or not (self.commented or self.separator == SPACES)


def fold(name: str) -> str:
    """What is left of a name when case, padding and punctuation do not count."""
    return re.sub(r"[\W_]+", "", name.casefold())


def unique_names(titles: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Lower-case snake_case names that differ from each other and from those `taken`."""
    used, names = set(taken), []
    for title in titles:
        name = stem = re.sub(r"[\W_]+", "_", title.lower()).strip("_") or "unnamed"
        copy = 1
        while name in used:
            copy += 1
            name = f"{stem}_{copy}"
        used.add(name)
        names.append(name)
    return names


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_blank(line: str) -> bool:
    """True also of an empty row that a spreadsheet saved as separators alone."""
    return not line.strip(' \t\n,;"')


def content_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """Numbered lines, without the blank ones and `##` metadata."""
    for number, raw in enumerate(io.BytesIO(data), 1):
        line = raw.decode().removesuffix("\n")
        if not is_blank(line) and not line.startswith("##"):
            yield number, line


def find_header(data: bytes, columns: Columns) -> Header | None:
    """The line near the top that names the most known columns.

    A title may name a few too (`Sample report`), and so may a row (`patient`). Of those that name
    as many, the header is the one at which words give way to values.
    """
    lines = list(islice(content_lines(data), _LINES_SEARCHED))
    candidates: list[tuple[Header, bool]] = []
    for index, (number, line) in enumerate(lines):
        if not (split := _split_titles(line[:_LONGEST_HEADER], columns)):
            continue
        separator, titles = split
        is_wording = not _holds_values(titles)
        if not is_wording and any(above.fits and opens for above, opens in candidates):
            continue
        below = [text for _, text in lines[index + 1 :] if not is_comment(text)]
        fits = all(len(split_line(text, separator)) == len(titles) for text in below)
        opens = is_wording and any(_holds_values(split_line(row, separator)) for row in below[:1])
        # The sign belongs to PLINK 2's `#IID`, and to any header that has two of these marks.
        marks = (fits, line.startswith(f"#{titles[0]}"), separator != SPACES and len(titles) > 1)
        commented = is_comment(line) and not (sum(marks) > 1 and columns.locate(titles[:1]))
        candidates.append((Header(number, titles, separator, commented, fits), opens))

    def merit(candidate: tuple[Header, bool]) -> tuple[bool, int, bool, bool, bool]:
        header, opens = candidate
        known = len(columns.locate(header.titles))
        is_marked = header.separator != SPACES and len(header.titles) > 1
        return header.is_plausible, known, not header.commented, is_marked, opens

    return max(candidates, key=merit)[0] if candidates else None


def is_value(cell: str) -> bool:
    """A number, or the mark of a missing one."""
    return cell in MISSING or re.fullmatch(NUMBER, cell) is not None


def _holds_values(cells: list[str]) -> bool:
    return any(is_value(cell) for cell in map(str.strip, cells) if cell)


def _split_titles(line: str, columns: Columns) -> tuple[str, list[str]] | None:
    line = line.lstrip("# ")
    for separator in SEPARATORS:
        titles = split_line(line, separator)
        if len(titles) > 1 and columns.are_in(titles):
            return separator, titles
    return ("\t", [line]) if columns.are_in([line]) else None


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = plain_spaces(line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def plain_spaces(line: str) -> str:
    """A line of a space-separated table, where any white space parts cells and none pads."""
    return line.replace("\t", " ").strip()
