"""A table of results, too large to hold, as blocks of text fields and checked numbers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.ahead import read_ahead
from rvwarehouse.formats.compressed import Progress, line_blocks
from rvwarehouse.formats.score_checks import Range, numbers


@dataclass(frozen=True)
class ResultFile:
    """A file with one header line, and fields parted by tabs or spaces."""

    path: Path
    columns: tuple[str, ...]  # in capitals
    column_line: int
    separator: bytes

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.columns]:
            raise InputError(self.path, f"no column {', '.join(missing)}", self.column_line)

    def blocks(
        self, wanted: Collection[str], on_bytes: Progress | None = None
    ) -> Iterator[pl.DataFrame]:
        """Frames of `line` and the wanted columns, null where the file lacks one; never empty."""
        places = [place for place, name in enumerate(self.columns) if name in wanted]
        absent = [pl.lit(None, pl.String).alias(n) for n in wanted if n not in self.columns]
        for first_line, block in read_ahead(line_blocks(self.path, on_bytes), depth=2):
            lines, text = self._rows(first_line, block)
            if not text:
                continue
            fields = pl.read_csv(
                text,
                has_header=False,
                separator=self.separator.decode(),
                columns=places,
                quote_char=None,
                infer_schema=False,
                encoding="utf8" if text.isascii() else "utf8-lossy",
            )
            fields.columns = [self.columns[place] for place in places]
            yield fields.with_columns(*absent, line=lines)

    def _rows(self, first_line: int, block: bytes) -> tuple[pl.Series, bytes]:
        """The block's rows, each with every field, and their line numbers."""
        if not block.endswith(b"\n") and block.strip():
            cause = "the file is truncated: its last line has no line end; if it is whole, add one"
            raise InputError(self.path, cause, first_line)
        if (above := self.column_line + 1 - first_line) > 0:
            first_line, block = first_line + above, (block + b"\n" * above).split(b"\n", above)[-1]
            block = block[:-above]
        if self.separator == b" ":  # some releases of regenie put two
            block = block.replace(b"  ", b" ")
        if height := self._height_if_regular(block):
            return pl.int_range(first_line, first_line + height, eager=True), block
        numbered = enumerate(block.split(b"\n"), first_line)
        rows = {number: row for number, line in numbered if (row := self._tidy(number, line))}
        return pl.Series(list(rows), dtype=pl.Int64), b"".join(rows.values())

    def _height_if_regular(self, block: bytes) -> int:
        """The number of lines if all are plainly rows of the right width, else 0."""
        data = np.frombuffer(block, np.uint8)
        marks = np.flatnonzero(data <= ord(" "))
        width = len(self.columns)
        if not len(marks) or len(marks) % width:
            return 0
        pattern = np.frombuffer(self.separator * (width - 1) + b"\n", np.uint8)
        if not (data[marks].reshape(-1, width) == pattern).all():
            return 0
        starts = np.append(0, marks[width - 1 : -1 : width] + 1)
        # Headers, as in files joined end to end, and comments are told by their first field.
        name = self.columns[0].encode()
        suspects = starts[marks[::width] - starts == len(name)]
        is_header = np.ones(len(suspects), dtype=bool)
        for offset, letter in enumerate(name):
            is_header &= data[suspects + offset] | 0x20 == letter | 0x20
        return 0 if is_header.any() or (data[starts] == ord("#")).any() else len(starts)

    def _tidy(self, number: int, line: bytes) -> bytes | None:
        if not line.strip():
            return None
        fields = [
            field.strip() for field in line.rstrip().split(self.separator.strip(b" ") or None)
        ]
        if fields[0].lstrip(b"#").upper() == self.columns[0].encode():
            if _names(line) != self.columns:
                cause = "a second header names other columns than the first"
                raise InputError(self.path, cause, number)
            return None
        if line.startswith(b"#"):
            return None
        if len(fields) != len(self.columns):
            cause = f"expected {len(self.columns)} fields, found {len(fields)}"
            raise InputError(self.path, cause, number)
        return self.separator.join(fields) + b"\n"

    def numbers(self, fields: pl.DataFrame, **columns: tuple[str, Range]) -> pl.DataFrame:
        """`fields` and, under each keyword, a column of it as numbers, null where missing."""
        return fields.with_columns(
            numbers(self.path, fields["line"], fields[column], allowed).alias(name)
            for name, (column, allowed) in columns.items()
        )


def find_header(path: Path, telling: Collection[str]) -> ResultFile | None:
    """The file, if its first line that is no comment has all the `telling` columns."""
    for first_line, block in line_blocks(path, peek=True):
        for number, line in enumerate(block.split(b"\n"), first_line):
            names = _names(line)
            if set(telling) <= set(names):
                if len(set(names)) < len(names):
                    raise InputError(path, "two columns have the same name", number)
                return ResultFile(path, names, number, b"\t" if b"\t" in line.strip() else b" ")
            if names and not line.startswith(b"#"):
                return None
    return None


def _names(line: bytes) -> tuple[str, ...]:
    return tuple(line.decode(errors="replace").lstrip("#").upper().split())
