"""The fields of a ragged line, as in lists and group files, whatever parts them."""

import re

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


def split_name(line: str) -> tuple[str, list[str]]:
    """A line's first field and the others. A name before a tab may hold spaces."""
    name, tab, rest = line.strip().partition("\t")
    if tab and not name.startswith('"') and "," not in name and (fields := split_fields(rest)):
        return name.strip(), fields
    name, *fields = split_fields(line) or [""]
    return name, fields


def lacks_tab(line: str, below: str) -> bool:
    """Whether spaces part a line's words where tabs part the next one's, as under a title."""
    return " " in line.strip() and "\t" not in line.strip() and "\t" in below.strip()
