"""The rows below a header, split into cells: by polars when they are regular, else one by one."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.headers import (
    SPACES,
    Header,
    is_blank,
    is_comment,
    plain_spaces,
    split_line,
)

_NO_GAP_AFTER_SIGN = re.compile(r'\s*"?#[^\s#]')


def split_rows(
    path: Path, body: bytes, header: Header
) -> tuple[pl.DataFrame, pl.Series, list[str]]:
    """Text cells, each row's line in the file, and warnings."""
    body = body.rstrip(b"\n")
    cells = _split_regular(body, header)
    if cells is None:
        return _split_irregular(path, body, header)
    first = header.line + 1
    return cells, pl.int_range(first, first + cells.height, eager=True), []


def _schema(header: Header) -> dict[str, type[pl.String]]:
    return {f"column_{place}": pl.String for place in range(len(header.titles))}


def _split_regular(body: bytes, header: Header) -> pl.DataFrame | None:
    """None unless every line is one row with exactly the header's cells."""
    separator = header.separator
    if not body or (separator == SPACES and b"\t" in body):
        return None
    try:
        cells = pl.read_csv(body, has_header=False, separator=separator, schema=_schema(header))
    except pl.exceptions.PolarsError:
        return None
    separators = body.count(separator.encode())
    if b'"' in body:
        if b' "' in body and separator != SPACES and f'{separator} "'.encode() in body:
            return None
        quoted = cells.select(pl.all().str.count_matches(separator, literal=True).sum())
        separators -= sum(quoted.row(0))
    regular = (
        cells.height == body.count(b"\n") + 1
        and separators == cells.height * (cells.width - 1)
        and not (b"#" in body and cells.to_series().str.contains(r"^\s*#").any())
        and not (separator == SPACES and any(cells.null_count().row(0)))
    )
    return cells if regular else None


def _split_irregular(
    path: Path, body: bytes, header: Header
) -> tuple[pl.DataFrame, pl.Series, list[str]]:
    width = len(header.titles)
    rows: list[list[str]] = []
    lines, short = [], []
    for line, cells in _records(path, body, header):
        if any(map(str.strip, cells[width:])) or (
            len(cells) < width and header.separator == SPACES
        ):
            raise InputError(path, _miscount(cells, header, is_first=not rows), line)
        if any(header.titles[len(cells) :]):
            short.append(line)
        rows.append(cells[:width] + [""] * (width - len(cells)))
        lines.append(line)
    warnings = [
        f"{path}, line {line}: fewer cells than the header has, so the last columns are read "
        f"as empty ({len(short):,} such rows)"
        for line in short[:1]
    ]
    frame = pl.DataFrame(rows, schema=_schema(header), orient="row")
    return frame, pl.Series(lines, dtype=pl.Int64), warnings + _hidden_rows(path, body, header)


def _hidden_rows(path: Path, body: bytes, header: Header) -> list[str]:
    """A warning of comments that have the form of a row, as one with the ID `#12` does."""
    hidden = []
    for number, line in enumerate(
        body.decode().split("\n") if b"#" in body else (), header.line + 1
    ):
        if is_comment(line) and _NO_GAP_AFTER_SIGN.match(line):
            cells = split_line(line.lstrip("# "), header.separator)
            if len(cells) == len(header.titles) > 1 and cells != header.titles:
                hidden.append(number)
    return [
        f"{path}, line {number}: a row that starts with # is skipped as a comment "
        f"({len(hidden):,} such rows)"
        for number in hidden[:1]
    ]


def _records(path: Path, body: bytes, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts; a quoted cell may span lines."""
    start = 0

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(body.decode().split("\n"), header.line + 1):
            if start or not (is_blank(line) or is_comment(line)):
                start = start or number
                yield (
                    plain_spaces(line) if header.separator == SPACES else line.rstrip(" ")
                ) + "\n"

    try:
        for cells in csv.reader(
            feed(), delimiter=header.separator, skipinitialspace=True, strict=True
        ):
            yield start, cells
            start = 0
    except csv.Error as error:
        cause = f"a quotation mark is not closed at the end of its cell ({error})"
        raise InputError(path, cause, start) from error


def _miscount(cells: list[str], header: Header, is_first: bool) -> str:
    hints = {
        SPACES: "; where spaces part cells, write NA for an empty one and quote any with spaces",
        ",": "; a cell that holds a comma, such as a decimal comma, needs quotes",
        ";": "; a cell that holds a semicolon needs quotes",
    }
    hint = hints.get(header.separator, "")
    if is_first and cells[0] == "1" and len(cells) == len(header.titles) + 1:
        hint += "; if R numbered the rows, write the table with row.names = FALSE"
    model = f"the header on line {header.line}" if header.line else "the first row"
    return f"{len(cells)} cells, but {model} has {len(header.titles)}{hint}"
