"""Print the rows of a scan, which may be a shard, and may be on its way to being saved."""

import sys
from collections import deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rvwarehouse import progress
from rvwarehouse.cli import options as o
from rvwarehouse.cli.printing import print_rows, wants_table

if TYPE_CHECKING:
    import polars as pl

    from rvwarehouse.store.runs import Record


def print_scan(
    frames: "Iterator[pl.DataFrame]",
    save: str | None,
    format: o.RowFormat | None,
    out: Path | None,
    shard: "Record | None" = None,
    *,
    wide: bool = False,
    significant: bool = False,
) -> None:
    """Print a scan's rows. A run that fails to save is still printed, and the reverse.

    `shard` is a record for the file to carry.
    """
    from rvwarehouse.analysis.runs.saving import NotSavedError
    from rvwarehouse.analysis.showing import shown

    failures = []

    def until_the_save() -> "Iterator[pl.DataFrame]":
        try:
            yield from frames
        except NotSavedError as error:
            failures.append(error)

    if out is None and sys.stdout.isatty() and not wants_table(format, out):
        progress.enabled.set(False)  # the rows would run through the bar
    rows = until_the_save()
    wanted = shown(rows, wide=wide, significant=significant)
    try:
        if shard and out:
            _write_shard(rows, shard, format, out)
        else:
            print_rows(wanted, format, out)
    except BrokenPipeError:
        if save is not None:  # `head` has all it wants, but the run needs the rest
            deque(rows, maxlen=0)
        if not failures:
            raise
    if failures:
        raise failures[0]


def _write_shard(
    frames: "Iterator[pl.DataFrame]", record: "Record", format: o.RowFormat | None, out: Path
) -> None:
    from rvwarehouse.analysis.runs import shard_files
    from rvwarehouse.formats.output import choose_format

    is_text = format is not None or choose_format(out, None) != "parquet"
    write_text = partial(print_rows, format=format, out=out) if is_text else None
    shard_files.write(frames, record, out, write_text)
