"""`rvw mask`."""

from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.printing import check_out, print_rows
from rvwarehouse.wording import counted

Name = Annotated[str, typer.Argument(metavar="NAME", help="The mask's name.")]


def add(
    name: Name,
    where: Annotated[
        str | None, typer.Option(metavar="EXPR", help="A SQL condition on `annotations`.")
    ] = None,
    weight: Annotated[
        str | None, typer.Option(metavar="EXPR", help="With --where: each variant's weight.")
    ] = None,
    sql: Annotated[
        str | None,
        typer.Option(metavar="QUERY", help="A query of gene, variant, and weight or trait."),
    ] = None,
    group_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A file of genes and their variants.")
    ] = None,
    replace: o.Replace = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Define a mask.

    Example: rvw mask add damaging --where "is_lof or revel > 0.7"
    """
    with o.warehouse(db) as wh:
        report = wh.add_mask(
            name, where=where, weight=weight, sql=sql, group_file=group_file, replace=replace
        )
    say(f"Mask '{name}': {counted(report.variants, 'variant')} in {counted(report.genes, 'gene')}.")
    if report.unstudied:
        say(f"  {report.unstudied:,} of them in no study: see `studied` in `rvw mask show`")
    if report.weighted:
        say("  to use its weights, give `rvw test --weights mask`")
    warn(report.warnings)


def list_(db: o.Db = o.DEFAULT_DB, format: o.Format = None, out: o.Out = None) -> None:
    """List the masks, with their sizes and definitions."""
    check_out(format, out, db)
    with o.warehouse(db) as wh:
        print_rows([wh.list_masks()], format, out)


def show(name: Name, db: o.Db = o.DEFAULT_DB, format: o.Format = None, out: o.Out = None) -> None:
    """Show a mask's definition and the variants that it lists."""
    check_out(format, out, db)
    with o.warehouse(db) as wh:
        rows = wh.show_mask(name)
        for mask, kind, definition in wh.list_masks().select("mask", "kind", "definition").rows():
            if mask.casefold() == name.casefold():
                say(f"Mask '{mask}' ({kind}): {definition}")
    print_rows([rows], format, out)


def drop(name: Name, db: o.Db = o.DEFAULT_DB) -> None:
    """Forget a mask of your own."""
    with o.warehouse(db) as wh:
        wh.drop_mask(name)
    say(f"Dropped the mask '{name}'.")


COMMANDS = (add, list_, show, drop)
