"""`rvw report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.report.html import BEST_VARIANTS, DETAILS
from rvwarehouse.wording import counted, megabytes

if TYPE_CHECKING:
    from rvwarehouse.report.html.content import Report


def report(
    run: Annotated[str, Option(metavar="NAME", help="A run saved by `test` or `single`.")],
    out: Annotated[Path, Option(metavar="FILE", help="The .html file.")] = Path("report.html"),
    details: Annotated[
        int, Option(min=0, metavar="N", help="How many of the best hits get plots and variants.")
    ] = DETAILS,
    top: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help=f"Keep the N best rows in the table. Default: all, or {BEST_VARIANTS:,} variants.",
        ),
    ] = None,
    allow_files: o.AllowFiles = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a saved run as one HTML file that can be mailed.

    Example: rvw report --run scan --out report.html
    """
    with o.warehouse(db, allow_files=allow_files, threads=threads, memory=memory) as wh:
        say_written(wh.report(run, out, details=details, top=top))


def say_written(report: "Report") -> None:
    say(
        f"Wrote {report.path} ({megabytes(report.bytes)}): {counted(report.n_hits, 'hit')}, "
        f"{report.n_detailed:,} in detail, and {counted(report.n_flags, 'QC flag')}."
    )
    warn(report.warnings)
