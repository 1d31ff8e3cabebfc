"""Print rows: as a table for people, or through the writers of `formats` for programs."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rvwarehouse.cli.options import RowFormat
from rvwarehouse.formats.atomic import atomic_path

if TYPE_CHECKING:
    import polars as pl


def print_rows(
    frames: "Iterable[pl.DataFrame]", format: RowFormat | None, out: Path | None
) -> None:
    import polars as pl

    from rvwarehouse.formats.output import write_rows

    if not wants_table(format, out):
        write_rows(frames, out, format.value if format else None)
        return
    from rvwarehouse.cli.table import render

    lines = "\n".join(render(pl.concat(frames), fit=out is None and sys.stdout.isatty()))
    if out is None:
        print(lines)
    else:
        with atomic_path(out) as path:
            path.write_text(lines + "\n", encoding="utf-8")


def wants_table(format: RowFormat | None, out: Path | None) -> bool:
    if format is None:
        return out is None and sys.stdout.isatty()
    return format is RowFormat.TABLE
