"""The one reader of tables and lists, in whatever form people save them."""

import logging
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress, joined, line_blocks, read_blocks, read_whole
from rvwarehouse.formats.parquet_table import read_parquet_table
from rvwarehouse.formats.text.decoding import Text, decode, marked_encoding
from rvwarehouse.formats.text.delimited import split_rows
from rvwarehouse.formats.text.headers import (
    MISSING,
    Columns,
    Header,
    content_lines,
    find_header,
    is_comment,
)
from rvwarehouse.formats.text.spreadsheets import is_workbook, read_sheets

_PART_BYTES = 16 << 20

Content = pl.DataFrame | list[Text]
"""What a file holds: a Parquet table, or a text for each sheet (one for a text file)."""


@dataclass(frozen=True)
class Table:
    """Cells under snake_case names, the known columns under their own.

    Cells are trimmed text, null where empty; only Parquet columns come with other types.
    `lines` holds each row's line in the file (in Parquet, its number).
    """

    path: Path
    cells: pl.DataFrame
    lines: pl.Series
    warnings: list[str]

    def __contains__(self, name: str) -> bool:
        return name in self.cells.columns

    def text(self, name: str) -> pl.Series:
        """A column as text, null where a value, or the whole column, is missing."""
        column = self.as_written(name)
        return column.set(column.is_in(MISSING), None)

    def as_written(self, name: str) -> pl.Series:
        """For names, among which NA may be sodium or North America: null only where empty."""
        if name not in self:
            return pl.repeat(None, self.cells.height, dtype=pl.String, eager=True).alias(name)
        column = self.cells[name]
        if isinstance(column.dtype, pl.List) and not column.dtype.inner.is_nested():
            column = column.cast(pl.List(pl.String)).list.join(",")
        if column.dtype.is_nested():
            raise InputError(self.path, f"the column '{name}' holds {column.dtype}, not text")
        return column.cast(pl.String)

    def reject(self, bad: pl.Series, values: pl.Series, cause: str) -> None:
        """Stop at the first `bad` row. `{}` in the cause stands for that row's value."""
        if bad.any():
            row = bad.arg_true()[0]
            value = "an empty cell" if values[row] is None else repr(str(values[row])[:80])
            raise InputError(self.path, cause.replace("{}", value), self.lines[row])

    def warn(self, row: int, cause: str) -> None:
        self.warnings.append(f"{self.path}, line {self.lines[row]}: {cause}")

    def warn_of_lookalikes(self, names: pl.Series) -> None:
        """`LDLR`, `ldlr` and `LDLR.` are more likely slips than three names."""
        spellings: dict[str, str] = {}
        for name in names.drop_nulls().unique(maintain_order=True):
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if (first := spellings.setdefault(key, name)) != name:
                cause = f"{name!r} looks like {first!r}; if they are one, spell them alike"
                self.warn((names == name).arg_true()[0], cause)
                return


def read_table(path: Path, columns: Columns) -> Table:
    return parse_table(path, read_content(path), columns)


def read_content(path: Path, on_bytes: Progress | None = None) -> Content:
    """Decompress and decode a file, told by its content and never by its name."""
    data = read_whole(path, on_bytes)
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet_table(path, data)
    return read_sheets(path, data) if is_workbook(data) else [decode(path, data)]


def text_blocks(
    path: Path, on_bytes: Progress | None = None, *, peek: bool = False
) -> Iterator[tuple[int, Text]]:
    """A headerless file that may be large, as whole lines with the number of the first."""
    if not can_stream(path):
        yield 1, only_text(path, read_content(path, on_bytes))
        return
    for first, block in joined(line_blocks(path, on_bytes, peek=peek), 1 if peek else _PART_BYTES):
        yield first, decode(path, block, first)


def can_stream(path: Path) -> bool:
    """False for a workbook, UTF-16 and a pipe."""
    if not path.is_file():
        return False
    start = next(read_blocks(path, peek=True), b"")
    return not is_workbook(start) and marked_encoding(start) in (None, "utf-8-sig")


def peek_text(path: Path) -> Text | None:
    """A file's start, to tell its format by. None for Parquet, or a fault that is named later."""
    try:
        return next(text_blocks(path, peek=True))[1]
    except InputError:
        return None


def is_table(content: Content, columns: Columns) -> bool:
    """For a file that may be either a table of these columns or a headerless list."""
    if isinstance(content, pl.DataFrame):
        return True
    headers = filter(None, (find_header(text.data, columns) for text in content))
    return any(_is_sure(header, len(columns.locate(header.titles))) for header in headers)


def _is_sure(header: Header, n_known: int) -> bool:
    if header.commented:  # one known word makes no header of `# LDLR variants`
        return header.fits and n_known > 1
    return header.is_plausible or n_known > 2  # then a row that does not fit is at fault


def parse_table(path: Path, content: Content, columns: Columns) -> Table:
    if isinstance(content, pl.DataFrame):
        if not columns.are_in(content.columns):
            raise _no_header(path, columns, ", ".join(content.columns))
        lines = pl.int_range(1, content.height + 1, eager=True)
        return _tidy(Table(path, content, lines, []), content.columns, columns, None)
    found = [(text, header) for text in content if (header := find_header(text.data, columns))]
    if not found:
        lines_seen = (line for text in content for _, line in content_lines(text.data))
        raise _no_header(path, columns, next(lines_seen, None))
    text, header = _only_sheet(path, [text for text, _ in found]), found[0][1]
    *above, body = (text.data + b"\n").split(b"\n", header.line)
    cells, lines, warnings = split_rows(path, body, header)
    warnings = [*text.warnings, *skipped_title(path, b"\n".join(above[:-1])), *warnings]
    return _tidy(Table(path, cells, lines, warnings), header.titles, columns, header)


def parse_headerless(
    path: Path, text: Text, header: Header, columns: Columns, first_line: int = 1
) -> Table:
    """The rows from `first_line` on, under a header that the reader supplies, as line 0."""
    *above, body = text.data.split(b"\n", first_line - 1)
    cells, lines, warnings = split_rows(path, b"\n" * len(above) + body, header)
    warnings = [*text.warnings, *skipped_title(path, b"\n".join(above)), *warnings]
    return _tidy(Table(path, cells, lines, warnings), header.titles, columns, None)


def list_lines(path: Path, content: Content) -> tuple[list[tuple[int, str]], list[str]]:
    """The numbered lines of a headerless list, without comments and blank lines, and warnings."""
    text = only_text(path, content)
    lines = [(number, line) for number, line in content_lines(text.data) if not is_comment(line)]
    return [line for line in lines if not line[1].startswith("sep=")], list(text.warnings)


def only_text(path: Path, content: Content) -> Text:
    if isinstance(content, pl.DataFrame):
        raise InputError(path, "this list must be text or an Excel workbook, not Parquet")
    return _only_sheet(path, content)


def _only_sheet(path: Path, sheets: list[Text]) -> Text:
    if len(sheets) > 1:
        names = ", ".join(repr(sheet.sheet) for sheet in sheets)
        raise InputError(path, f"the sheets {names} could each be meant; save one on its own")
    return sheets[0] if sheets else Text(b"")


def _no_header(path: Path, columns: Columns, start: str | None) -> InputError:
    seen = "the file is empty" if start is None else f"the file starts with {start[:120]!r}"
    return InputError(path, f"no header names the columns {columns.describe()}; {seen}")


def log_warnings(warnings: Iterable[str]) -> None:
    """For readers whose result has no place for warnings."""
    for warning in warnings:
        logging.getLogger("rvwarehouse").warning(warning)


def title_warning(path: Path, number: int, line: str) -> str:
    return f"{path}, line {number}: skipped {line.strip()[:80]!r}, which is taken for a title"


def empty_line_warning(path: Path, number: int, line: str, lacking: str) -> str:
    return f"{path}, line {number}: skipped {line[:80]!r}, which has no {lacking}"


def skipped_title(path: Path, above: bytes) -> list[str]:
    return [
        title_warning(path, number, line)
        for number, line in content_lines(above)
        if not is_comment(line) and not line.startswith("sep=")
    ]


def _tidy(table: Table, titles: list[str], columns: Columns, header: Header | None) -> Table:
    """Name the columns, trim the cells, and leave out empty rows and empty untitled columns.

    The header is left out where it comes again, as in files joined end to end.
    """
    for places in columns.locate(titles).values():
        if len(places) > 1:
            cause = f"{len(places)} columns are called '{titles[places[0]]}'; keep or rename one"
            raise InputError(table.path, cause, header.line if header else None)
    names = columns.names(titles)
    cells = table.cells.clone()
    cells.columns = names
    trimmed = pl.col(pl.String).str.strip_chars()
    cells = cells.with_columns(pl.when(trimmed != "").then(trimmed))
    if header:
        same = (pl.col(n).fill_null("") == t.strip() for n, t in zip(names, titles, strict=True))
        cells = cells.select(pl.when(~pl.all_horizontal(same)).then(pl.all()))
    cells = cells.drop(
        name
        for name, title in zip(names, titles, strict=True)
        if not title.strip() and cells[name].is_null().all()
    )
    filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return Table(table.path, cells.filter(filled), table.lines.filter(filled), table.warnings)
