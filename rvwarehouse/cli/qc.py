"""`rvw qc`."""

import shutil
import sys
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say
from rvwarehouse.cli.printing import print_rows, wants_table
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    import polars as pl

# A row of the studies' table is too wide for a terminal, so it is shown there in parts.
_PARTS = (
    ("n", "cases", "residual_mean", "residual_variance", "lambda_gc", "lambda_gc_rare"),
    ("n_variants", "n_polymorphic", "n_nonsynonymous", "n_nonsynonymous_rare", "n_lof"),
    ("n_low_call_rate", "n_hwe_failures"),
)


def qc(
    trait: o.Trait = None,
    study: Annotated[o.Several, Option(metavar="STUDY", help="Compare only these studies.")] = None,
    flags: Annotated[bool, Option("--flags", help="Give the flags as the rows.")] = False,
    shared: Annotated[
        bool, Option("--shared", help="Give the variants shared by each pair as the rows.")
    ] = False,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if there is a flag.")] = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Describe each study, and flag what looks wrong with it.

    Example: rvw qc --trait LDL --strict
    """
    if flags and shared:
        raise UsageError("Give --flags or --shared, not both: each is a table of its own.")
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        report = wh.qc(trait=o.split(trait), study=o.split(study))
    if flags or shared:
        print_rows([report.flags if flags else report.shared], format, out)
    elif out is None and wants_table(format, out):
        _print_in_parts(report.studies)
    else:
        print_rows([report.studies], format, out)
    sys.stdout.flush()
    if not flags:
        _say_flags(report.flags)
    say(f"{counted(report.flags.height, 'flag')}." if report.flags.height else "No flags.")
    if strict and report.flags.height:
        raise typer.Exit(1)


def _print_in_parts(studies: "pl.DataFrame") -> None:
    for part in _PARTS:
        known = [name for name in part if studies[name].count()]
        print_rows([studies.select("trait", "study", *known)], o.RowFormat.TABLE, None)
        print()


def _say_flags(flags: "pl.DataFrame") -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    for trait, study, check, _, message in flags.iter_rows():
        say(typer.style(f"{study}, {trait}: {check}", fg="yellow", bold=True))
        say(textwrap.fill(message, width, initial_indent="  ", subsequent_indent="  "))
