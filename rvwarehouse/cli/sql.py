"""`rvw sql`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say
from rvwarehouse.cli.printing import print_rows
from rvwarehouse.errors import UsageError


def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="One or more statements.")
    ] = None,
    file: Annotated[Path | None, typer.Option(metavar="FILE", help="Read the query here.")] = None,
    write: Annotated[bool, typer.Option("--write", help="Allow changes.")] = False,
    allow_files: o.AllowFiles = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Run SQL, with the rv_* functions at hand.

    With no query, open a shell, or run the statements that are piped in.

    Example: rvw sql "from meta_variants order by mlog10p desc limit 10"
    """
    if query is not None and file is not None:
        raise UsageError("Give a query or --file, not both.")
    piped = None
    if file is not None:
        query = _read_query(file)
    elif query is None and not sys.stdin.isatty():
        # Read before the warehouse is opened, since the other end of the pipe may be using it.
        piped = _read_piped()
    elif query is None and out is not None:
        raise UsageError("--out needs a query, or --file.")
    with (
        o.warehouse(db, allow_files=allow_files, threads=threads, memory=memory) as wh,
        wh.sql_session(write=write) as session,
    ):
        if query is None and out is None:
            from rvwarehouse.cli.shell.commands import Shell

            if piped is not None:
                Shell(session, format).run_script(piped)
                return
            from rvwarehouse.cli.shell.prompt import converse

            say(f"{db}, {'open for writing' if write else 'read-only'}. Type .help for help.")
            converse(Shell(session, format, cut=sys.stdout.isatty()))
            return
        rows = session.sql(query or piped or "")
    if rows.width:  # a statement such as DROP gives no table at all
        print_rows([rows], format, out)


def _read_piped() -> str:
    from rvwarehouse.formats.text.decoding import decode

    text = decode(Path("stdin"), sys.stdin.buffer.read()).data.decode()
    if not text.strip():
        raise UsageError("Give a query, --file, or statements on stdin. A shell needs a terminal.")
    return text


def _read_query(path: Path) -> str:
    from rvwarehouse.formats.compressed import read_whole
    from rvwarehouse.formats.text.decoding import decode

    return decode(path, read_whole(path)).data.decode()
