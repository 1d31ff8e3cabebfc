"""The list of commands."""

import gc
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec

import typer

from rvwarehouse import progress
from rvwarehouse.cli import (
    analyse,
    annotate,
    demo,
    endings,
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
from rvwarehouse.cli.options import split_variants
from rvwarehouse.formats.atomic import protecting, refuse_overwriting
from rvwarehouse.resources import BLAS_THREADS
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


def _guarded(command: Callable[P, None]) -> Callable[P, None]:
    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        if command is not sql.sql:  # which stops its own query, and may then go on
            endings.stop_queries_on_ctrl_c()
        out = kwargs.get("out")
        with endings.reporting_errors(), _protecting(kwargs) if out else nullcontext():
            # Before any work. The files of a prefix are known, and refused, as they are opened.
            if isinstance(out, Path) and command not in (summarize.summarize, export.study):
                refuse_overwriting(out)
            command(*args, **kwargs)

    return run


def _protecting(options: Mapping[str, Any]) -> AbstractContextManager[None]:
    db = options.get("db")
    return protecting(_inputs(options), db and db.expanduser())


def _inputs(options: Mapping[str, Any]) -> Iterator[Path]:
    """Whatever may name a file that the command reads."""
    for name, value in options.items():
        if name in ("variants", "condition"):
            yield from map(Path, split_variants(value or ()))
        elif name == "shards":
            yield from (Path(shard + end) for shard in value for end in ("", ".shard"))
        elif name != "out":
            given = value if isinstance(value, list) else [value]
            yield from (path.expanduser() for path in given if isinstance(path, Path))


def _add(parent: typer.Typer, *commands: Callable[..., None]) -> typer.Typer:
    for command in commands:
        parent.command(command.__name__.rstrip("_"))(_guarded(command))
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


def _keep_only(names: list[str]) -> None:
    """typer builds the options of every command before it reads a word, so spare it the others."""
    commands = [each for each in app.registered_commands if each.name in names]
    groups = [each for each in app.registered_groups if each.name in names]
    if commands or groups:
        app.registered_commands, app.registered_groups = commands, groups


def main() -> None:
    # The matrices are small, and BLAS threads that spin between them only burn CPU time.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "1"  # or typer has it search every installed package
    # Imports make many objects and no garbage. Searching them, as they come and again on exit,
    # took a fifth of a short command's time.
    gc.set_threshold(200_000)
    endings.prepare_process()
    _keep_only(sys.argv[1:2])
    try:
        app()
    finally:
        gc.freeze()
