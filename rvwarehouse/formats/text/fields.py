"""The fields of a ragged line, as in lists and group files, whatever parts them."""

import re
from collections.abc import Callable

from rvwarehouse.formats.text.headers import TRAILING_COMMENT

_FIELD = re.compile(r'"([^"]*(?:""[^"]*)*)"|([^\s,;"]+)')
_TRAILING_COMMENT = re.compile(TRAILING_COMMENT)


def split_fields(line: str) -> list[str]:
    """The fields of a ragged line; quotes keep one together."""
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line)
    fields = (quoted.strip() or bare for quoted, bare in _FIELD.findall(line))
    if '""' in line:
        fields = (field.replace('""', '"') for field in fields)
    return [field for field in fields if field]


def split_name(line: str, marks: str, is_name: Callable[[str], bool]) -> tuple[str, list[str]]:
    """A line's first field and the others.

    The text before the first of the `marks` that the line has may hold spaces, if it `is_name`.
    """
    if mark := next((mark for mark in marks if mark in line.strip()), None):
        name, _, rest = line.strip().partition(mark)
        if name and not name.startswith('"') and is_name(name) and (fields := split_fields(rest)):
            return name.strip(), fields
    name, *fields = split_fields(line) or [""]
    return name, fields


def lacks_tab(line: str, below: str) -> bool:
    """Whether spaces part a line's words where tabs part the next one's, as under a title."""
    return " " in line.strip() and "\t" not in line.strip() and "\t" in below.strip()
