"""`rvw annotate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.store.annotations import AnnotationReport


def annotate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The format is detected.")],
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the start of the file's name.")
    ] = None,
    replace: o.Replace = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Load annotations: genes, consequences and scores.

    Example: rvw annotate annotations.tsv
    """
    with o.warehouse(db) as wh:
        say_annotated(wh.annotate(file, source=source, replace=replace))


def say_annotated(report: "AnnotationReport") -> None:
    held = counted(report.variants, "variant")
    if report.genes:
        held += f" in {counted(report.genes, 'gene')}"
    say(f"Source '{report.source}' ({report.format}): {held}.")
    if report.studied:
        matched, studied = report.matched, report.studied
        say(f"  matched {matched:,} of the studies' {studied:,} variants ({matched / studied:.0%})")
    if report.columns:
        say(f"  columns: {', '.join(report.columns)}")
    warn(report.warnings)
