"""The list of commands, and what becomes of an error."""

import gc
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, ParamSpec

import typer

from rvwarehouse import progress
from rvwarehouse.cli import (
    analyse,
    annotate,
    demo,
    explain,
    export,
    load,
    masks,
    plot,
    qc,
    report,
    runs,
    simulate,
    sql,
    summarize,
    upkeep,
)
from rvwarehouse.cli.messages import complain
from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.version import __version__

P = ParamSpec("P")

app = typer.Typer(
    name="rvw",
    help="Rare-variant meta-analysis from shared scores and covariances. Try `rvw demo` first.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rvw {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    progress.enabled.set(True)


def _reporting_errors(command: Callable[P, None]) -> Callable[P, None]:
    """Exit with 2 for wrong usage and 1 for bad input or failure, and show no traceback."""

    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except RvwError as error:
            complain(str(error))
            raise typer.Exit(2 if isinstance(error, UsageError) else 1) from error
        except BrokenPipeError:
            # A reader such as `head` has all it wants. Keep Python from flushing to it on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    return run


def _add(parent: typer.Typer, *commands: Callable[..., None]) -> typer.Typer:
    for command in commands:
        parent.command(command.__name__.rstrip("_"))(_reporting_errors(command))
    return parent


def _group(name: str, summary: str, *commands: Callable[..., None]) -> None:
    group = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(_add(group, *commands), name=name)


_add(
    app,
    demo.demo,
    load.ingest,
    annotate.annotate,
    analyse.test,
    analyse.single,
    explain.explain,
    sql.sql,
)
_add(app, *summarize.COMMANDS, *simulate.COMMANDS)
_add(app, *qc.COMMANDS, *report.COMMANDS)
_add(app, upkeep.info, upkeep.remove, upkeep.config, upkeep.check)
_group("mask", "Define groups of variants.", *masks.COMMANDS)
_group("export", "Write what the warehouse holds as files.", *export.COMMANDS)
_group("plot", "Draw results.", *plot.COMMANDS)
_group("runs", "Saved analyses.", runs.list_, runs.show, runs.diff, runs.merge, runs.drop)


def main() -> None:
    # The matrices are small, and BLAS threads that spin between them only burn CPU time.
    for blas in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[blas] = "1"
    # Imports make many objects and no garbage. Searching them, as they come and again on exit,
    # took a fifth of a short command's time.
    gc.set_threshold(200_000)
    try:
        app()
    finally:
        gc.freeze()
