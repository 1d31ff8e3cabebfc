"""Headerless lists: of variants, rsIDs or genes, and of files."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genetic_columns import (
    DATE_ADVICE,
    DATE_LIKE,
    GENE_ALIASES,
    VARIANT_ALIASES,
)
from rvwarehouse.formats.headers import fold
from rvwarehouse.formats.tables import list_lines, read_content

_FIELD = re.compile(r'"([^"]*)"|([^\s,;"]+)')
_TRAILING_COMMENT = re.compile(r"\s#(\s.*|\w[^/\\]*)?$")
_VARIANT_IN_CELLS = re.compile(r"(?i)\w+:\d+:[ACGTN]+:[ACGTN]+")
_ITEM_HEADINGS = {
    fold(heading)
    for name, aliases in {**VARIANT_ALIASES, "gene": GENE_ALIASES}.items()
    for heading in (name, *aliases, "variants", "rsid", "rsids")
}
_PATH_HEADINGS = {"path", "paths", "file", "files", "filename", "score", "cov"}


def read_items(path: Path) -> list[tuple[int, str]]:
    """Every item with its line. Items are parted by line ends, spaces, commas or semicolons."""
    lines, warnings = list_lines(path, read_content(path))
    rows = [(number, split_fields(line)) for number, line in lines]
    for index, (number, fields) in enumerate(rows[:10]):
        if fields and all(fold(field) in _ITEM_HEADINGS for field in fields):
            if index:
                warnings.append(f"{path}, line {number}: skipped the lines above this heading")
            rows = rows[index + 1 :]
            break
    items = []
    for number, fields in rows:
        joined = ":".join(fields)
        for item in [joined] if _VARIANT_IN_CELLS.fullmatch(joined) else fields:
            if re.match(DATE_LIKE, item):
                raise InputError(path, f"{item!r} {DATE_ADVICE}", number)
            items.append((number, item))
    if not items:
        raise InputError(path, "the list is empty")
    log_warnings(warnings)
    return items


def read_paths(path: Path) -> list[Path]:
    """One file a line, relative to the working directory or else to the list's folder."""
    lines, warnings = list_lines(path, read_content(path))
    names = [(number, _file_name(line)) for number, line in lines]
    if names and fold(names[0][1]) in _PATH_HEADINGS and not Path(names[0][1]).is_file():
        del names[0]
    if not names:
        raise InputError(path, "the list names no files")
    log_warnings(warnings)
    return [find_file(name, [Path(), path.parent], path, number) for number, name in names]


def split_fields(line: str) -> list[str]:
    """The fields of a ragged line; quotes keep one together."""
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line)
    fields = (quoted.strip() or bare for quoted, bare in _FIELD.findall(line))
    return [field for field in fields if field]


def find_file(name: str, folders: Sequence[Path], source: Path, line: int) -> Path:
    """The file that `source` names on `line`, from the first of the folders that has it."""
    spellings = dict.fromkeys([name, name.replace("\\", "/"), _TRAILING_COMMENT.sub("", name)])
    try:
        for spelling in spellings:
            for folder in folders:
                candidate = folder / Path(spelling.strip()).expanduser()
                if candidate.exists() and not candidate.is_dir():
                    return candidate
    except (OSError, RuntimeError) as error:
        raise InputError(source, f"cannot look for the file '{name}': {error}", line) from error
    places = " or ".join(dict.fromkeys(str(folder.resolve()) for folder in folders))
    where = "" if Path(name).is_absolute() else f" in {places}"
    raise InputError(source, f"there is no file '{name}'{where}", line)


def log_warnings(warnings: Iterable[str]) -> None:
    """For readers whose result has no place for warnings."""
    for warning in warnings:
        logging.getLogger("rvwarehouse").warning(warning)


def _file_name(line: str) -> str:
    name = line.strip().strip(",;").strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        return name[1:-1].replace('""', '"')
    return name
