"""Rows cut down to what a terminal can show."""

import re
import shutil
import textwrap
from collections.abc import Iterator

import polars as pl
from rich.cells import cell_len, set_cell_size

from rvwarehouse.cli.table import render
from rvwarehouse.wording import counted

_LINES_AROUND_ROWS = 7  # the query, the header, the notes and the next prompt
_FEWEST_ROWS = 10


def screenful() -> int:
    return max(shutil.get_terminal_size().lines - _LINES_AROUND_ROWS, _FEWEST_ROWS)


def table(rows: pl.DataFrame, total: int) -> Iterator[str]:
    """The first rows of `total`, and a line that says what is left out."""
    if "explain_value" in rows:
        yield from rows["explain_value"]
        return
    lines, hidden = _narrowed(list(render(rows, fit=True)), len(rows))
    yield from lines
    shown = f"{len(rows)} of " if len(rows) < total else ""
    beside = f"; {counted(hidden, 'more column')} to the right" if hidden else ""
    advice = " `.format tsv` prints everything." if shown or beside else ""
    yield f"{shown}{counted(total, 'row')}{beside}.{advice}"


def glossary(rows: pl.DataFrame) -> Iterator[str]:
    """Names, and beside them the column `comment`, wrapped."""
    width = shutil.get_terminal_size().columns
    names = list(render(rows.drop("comment"), fit=False))[2:]
    indent = min(max(map(cell_len, names), default=0), width // 2 - 2) + 2
    for name, comment in zip(names, rows["comment"].fill_null(""), strict=True):
        text = "".join(c if c.isprintable() else " " for c in comment)
        lines = textwrap.wrap(text, max(width - indent, 1))
        if lines and cell_len(name) <= indent - 2:
            name = set_cell_size(name, indent) + lines.pop(0)
        yield name
        yield from (" " * indent + line for line in lines)


def _narrowed(lines: list[str], n_rows: int) -> tuple[list[str], int]:
    """Cut between columns, never through a number. A lone last column may wrap instead."""
    width = shutil.get_terminal_size().columns
    for rule, line in enumerate(lines):
        if rule and re.fullmatch(r"-[- ]*", line):
            ends = [dashes.end() for dashes in re.finditer("-+", line)]
            kept = [end for end in ends if end <= width] or ends[:1]
            if (hidden := len(ends) - len(kept)) < 2:
                break
            body = slice(rule - 1, rule + 1 + n_rows)
            lines[body] = [set_cell_size(text, kept[-1]).rstrip() for text in lines[body]]
            return lines, hidden
    return lines, 0
