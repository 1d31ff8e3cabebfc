"""The list of commands."""

from collections.abc import Callable
from importlib import import_module
from typing import Annotated

import typer

from rvwarehouse import progress
from rvwarehouse.cli.guards import guarded
from rvwarehouse.version import __version__

# Each command, and the module that has a function of its name.
_COMMANDS = {
    "demo": "demo",
    "ingest": "load",
    "annotate": "annotate",
    "test": "analyse",
    "single": "analyse",
    "explain": "explain",
    "sql": "sql",
    "summarize": "summarize",
    "simulate": "simulate",
    "qc": "qc",
    "report": "report",
    "info": "upkeep",
    "remove": "upkeep",
    "config": "upkeep",
    "check": "upkeep",
}
# Each group of commands, the module that lists them as COMMANDS, and its summary.
_GROUPS = {
    "mask": ("masks", "Define groups of variants."),
    "export": ("export", "Write what the warehouse holds as files."),
    "plot": ("plot", "Draw results."),
    "runs": ("runs", "Saved analyses."),
}


def build_app(wanted: str | None = None) -> typer.Typer:
    """With every command, or for a quick start just the `wanted` one, if that is its name."""
    app = typer.Typer(
        name="rvw",
        help="Rare-variant meta-analysis from shared scores and covariances. Try `rvw demo` first.",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_start)
    every = [*_COMMANDS, *_GROUPS]
    for name in [wanted] if wanted is not None and wanted in every else every:
        if name in _COMMANDS:
            _add(app, getattr(import_module(f"{__package__}.{_COMMANDS[name]}"), name))
        else:
            module, summary = _GROUPS[name]
            group = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
            _add(group, *import_module(f"{__package__}.{module}").COMMANDS)
            app.add_typer(group, name=name)
    return app


def _add(parent: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        parent.command(command.__name__.rstrip("_"))(guarded(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rvw {__version__}")
        raise typer.Exit


def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    progress.enabled.set(True)
