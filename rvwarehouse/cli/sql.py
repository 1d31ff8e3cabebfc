"""`rvw sql`."""

from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.printing import check_out, print_rows
from rvwarehouse.errors import UsageError


def sql(
    query: Annotated[str | None, typer.Argument(metavar="[QUERY]", show_default=False)] = None,
    file: Annotated[Path | None, typer.Option(metavar="FILE", help="Read the query here.")] = None,
    write: Annotated[bool, typer.Option("--write", help="Allow changes.")] = False,
    allow_files: Annotated[
        bool, typer.Option("--allow-files", help="Let SQL read and write other files.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Run SQL, with the rv_* functions at hand.

    Example: rvw sql "from meta_variants order by mlog10p desc limit 10"
    """
    check_out(format, out, db, file)
    if (query is None) == (file is None):
        raise UsageError("Give a query, or --file.")
    with o.warehouse(db, allow_files=allow_files) as wh:
        rows = wh.sql(_read_query(file) if file else query or "", write=write)
    if rows.width:  # a statement such as DROP gives no table at all
        print_rows([rows], format, out)


def _read_query(path: Path) -> str:
    from rvwarehouse.formats.compressed import read_blocks
    from rvwarehouse.formats.decoding import decode

    return decode(path, b"".join(read_blocks(path))).data.decode()
