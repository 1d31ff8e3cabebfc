"""Lists: of variants, rsIDs or genes, and of files."""

import re
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genetic_columns import (
    DATE_ADVICE,
    DATE_LIKE,
    GENE_ALIASES,
    VARIANT_ALIASES,
    variant_columns,
)
from rvwarehouse.formats.named_files import find_file
from rvwarehouse.formats.text.fields import split_fields
from rvwarehouse.formats.text.headers import Columns, fold
from rvwarehouse.formats.text.tables import (
    Table,
    is_table,
    list_lines,
    log_warnings,
    parse_table,
    read_content,
    title_warning,
)
from rvwarehouse.formats.variants import ALLELE_COLUMNS, variant_name

_VARIANT_OR_RSID = re.compile(r"(?i)\w[:_\-\s,;]\d+[:_\-\s,;]?[ACGTN]+[:_/>\-\s,;]|\w:\d|\brs\d")
_WORDS = re.compile(r"[^./\\]+ [^./\\]+\.?")  # with spaces, and no folder or extension
_VARIANT_IN_CELLS = re.compile(r"(?i)\w+:\d+:[ACGTN]+:[ACGTN]+")
_ITEM_COLUMNS = Columns(
    aliases={
        **VARIANT_ALIASES,
        "variant": ("variants", *VARIANT_ALIASES["variant"]),
        "rsid": ("rsids",),
        "gene": GENE_ALIASES,
    },
    required=[ALLELE_COLUMNS, ("variant",), ("rsid",), ("gene",)],
)
_PATH_HEADING = re.compile(r"(score|summary|cov|covariance)?(path|file|filename)?s?")


def read_items(path: Path) -> list[tuple[int, str]]:
    """Every item with its line. Items are parted by line ends, spaces, commas or semicolons.

    A table gives its variants, or else its rsIDs, or else its genes.
    """
    content = read_content(path)
    if is_table(content, _ITEM_COLUMNS):
        table = parse_table(path, content, _ITEM_COLUMNS)
        lines, warnings = _item_cells(table), table.warnings
    else:
        lines, warnings = list_lines(path, content)
        first = next((n for n, line in lines if _VARIANT_OR_RSID.search(line)), 0)
        while lines and lines[0][0] < first and _is_wording(lines[0][1]):
            warnings.append(title_warning(path, *lines.pop(0)))
    items = [(number, item) for number, line in lines for item in _split_items(line)]
    for number, item in items:
        if re.match(DATE_LIKE, item):
            raise InputError(path, f"{item!r} {DATE_ADVICE}", number)
    if not items:
        raise InputError(path, "the list is empty")
    log_warnings(warnings)
    return items


def _is_wording(line: str) -> bool:
    """Several words, or one that has no digit and so is no mistyped variant."""
    words = line.strip(' \t,;"')
    return " " in words or not any(map(str.isdigit, words))


def _item_cells(table: Table) -> list[tuple[int, str]]:
    used = next(names for names in _ITEM_COLUMNS.required if all(name in table for name in names))
    if used == ALLELE_COLUMNS:
        cells = variant_columns(table).select(variant_name()).to_series()
    else:
        cells = table.text(used[0])
        table.reject(cells.is_null(), cells, f"the {used[0]} is missing")
    if table.cells.width > len(used):
        table.warnings.append(f"{table.path}: of its columns, only {', '.join(used)} is read")
    return list(zip(table.lines, cells, strict=True))


def _split_items(line: str) -> list[str]:
    fields = split_fields(line)
    joined = ":".join(fields)
    return [joined] if _VARIANT_IN_CELLS.fullmatch(joined) else fields


def read_paths(path: Path) -> list[Path]:
    """One file a line, relative to the working directory or else to the list's folder."""
    lines, warnings = list_lines(path, read_content(path))
    names = [(number, _file_name(line)) for number, line in lines]
    while len(names) > 1 and _is_path_title(names[0][1], path.parent):
        warnings.append(title_warning(path, *names.pop(0)))
    if names and _is_path_heading(names[0][1], path.parent):
        del names[0]
    if not names:
        raise InputError(path, "the list names no files")
    log_warnings(warnings)
    return [find_file(name, [Path(), path.parent], path, number) for number, name in names]


def _is_path_heading(name: str, folder: Path) -> bool:
    is_worded = _PATH_HEADING.fullmatch(fold(name)) is not None
    return is_worded and not (Path(name).is_file() or (folder / name).is_file())


def _is_path_title(name: str, folder: Path) -> bool:
    if not _WORDS.fullmatch(name):
        return False
    try:
        find_file(name, [Path(), folder], folder, 0)
    except InputError:
        return True
    return False


def _file_name(line: str) -> str:
    name = line.strip().strip(",;").strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        return name[1:-1].replace('""', '"')
    return name
